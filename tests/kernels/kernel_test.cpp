// The kernels, compiled directly on a problem written by hand.
#include "kernels/engines/resumable.hpp"
#include "kernels/entry/cpu.hpp"
#include "kernels/lanes/pack.hpp"
#include "kernels/methods/dirk.hpp"
#include "relaxation.hpp"
#include "support.hpp"

namespace stiffsweep::test {
namespace {

/// A batch of relaxations to t = 2, with rows at 0.5 and 2.
struct RelaxationBatch {
  static constexpr int systems = 5, columns = 3, rows = 2;
  static constexpr auto number = kernel::Number::of;

  std::array<double, systems> rates = {0.1, 3, 1e2, 1e4, 1e8}, t_reached{};
  std::array<kernel::Number, rows + 1> save_at = {number(0.5), number(2), number(HUGE_VAL)};
  std::array<kernel::Input, 3> inputs = {{{kernel::Input::Kind::varying, 0, rates.data()}}};
  std::vector<double> values = std::vector<double>(std::size_t{columns} * systems * rows);
  std::vector<long long> counters = std::vector<long long>(std::size_t{counter_count} * systems);
  std::array<Status, systems> status{};
  std::array<Doubt, systems> doubts{};
  std::array<int, columns> column_of = {0, 1, 2};
  unsigned next_system = 0;
  kernel::Batch batch{.settings = {.direction = number(1),
                                   .end = number(2),
                                   .rtol = number(1e-7),
                                   .max_step = number(HUGE_VAL),
                                   .first_atol = {number(1e-9), number(1e-9)},
                                   .save_at = save_at.data(),
                                   .save_count = rows,
                                   .max_steps = 10'000},
                      .systems = systems,
                      .stride = systems,
                      .selection = {column_of.data(), columns},
                      .inputs = inputs.data(),
                      .results = {.values = values.data(),
                                  .t_reached = t_reached.data(),
                                  .status = status.data(),
                                  .counters = counters.data(),
                                  .doubts = doubts.data()},
                      .next_system = &next_system};

  template <class Real>
  void solve_in_place() {
    using P = Relaxation<Real>;
    kernel::CpuWorkspace<P, kernel::Dirk<P>> workspace{};
    const bool cancelled = false;
    kernel::solve_on_cpu(batch, 1, &cancelled, workspace);
  }

  /// Plays the host of the batched engine.
  void solve_resumably(int system) {
    using P = Relaxation<double>;
    kernel::Record<P> record{};
    kernel::Integrator<P, kernel::Dirk<P>> integrator{};
    kernel::Suspension suspension{};
    kernel::PendingSolve<P> pending{};
    kernel::OptionalGuards<P> guards{};
    std::array<double, P::lu_size> lu{};
    std::array<double, P::states> operand{};
    const int singular = 0;
    kernel::load(record, guards, /*lanes=*/true, system, batch);
    while (record.running) {
      kernel::ResumableEngine<P> engine(integrator.context(record, batch), suspension, pending,
                                        {operand.data(), &singular});
      integrator.attempt_step(engine, record, guards, batch);
      if (suspension.solve == 0) continue;
      if (std::exchange(suspension.wants_factors, false))
        P::factor(integrator.attempt.jacobian.data, integrator.attempt.shift, lu.data());
      P::solve(lu.data(), operand.data());
    }
    kernel::store(record, guards, batch);
  }

  void expect_closed_form() const {
    EXPECT_THAT(status, Each(Status::ok));
    for (int system = 0; system < systems; ++system) {
      for (int row = 0; row < rows; ++row) {
        const double k = rates[system], t = save_at[row].f64;
        const double x = std::exp(-t), y = k / (k - 1) * (x - std::exp(-k * t));
        const auto value = [&](int column) { return values[(column * systems + system) * rows + row]; };
        EXPECT_THAT((std::array{value(0), value(1), value(2)}),
                    testing::Pointwise(testing::DoubleNear(2e-5), {x, y, x + y}))
            << "k = " << k << ", t = " << t;
      }
    }
  }
};

}  // namespace

TEST(HandWritten, OneLaneMatchesTheClosedForm) {
  RelaxationBatch relaxations;
  relaxations.solve_in_place<double>();
  relaxations.expect_closed_form();
}

TEST(HandWritten, APackMatchesTheClosedForm) {
  RelaxationBatch relaxations;
  relaxations.solve_in_place<kernel::Pack<double, 2>>();
  relaxations.expect_closed_form();
}

TEST(HandWritten, SuspendingAtEachSolveChangesNoBitAndNoCount) {
  RelaxationBatch in_place, resumed;
  in_place.solve_in_place<double>();
  for (int system = 0; system < RelaxationBatch::systems; ++system) resumed.solve_resumably(system);
  EXPECT_EQ(resumed.values, in_place.values);
  EXPECT_EQ(resumed.counters, in_place.counters);
}

}  // namespace stiffsweep::test
