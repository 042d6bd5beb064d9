// Solvers on one problem, behind one interface.
#include "contest.hpp"

#include <algorithm>
#include <chrono>

#include "sweep/dimension.hpp"
#include "sweep/spread.hpp"

namespace bench {

using namespace stiffsweep;

/// As a table, so that drawing samples is not timed; the peers read theirs from memory too.
static Sweep tabulated(const Sweep& sweep) {
  Chunk all{.size = sweep.size()};
  read_inputs(sweep, all);
  std::vector<std::pair<std::string, std::vector<double>>> columns;
  for (const Column<double>& column : all.swept) {
    std::vector<double> values;
    column.for_each_position(all.size, [&](std::size_t at) { values.push_back(column.values[at]); });
    columns.emplace_back("p" + std::to_string(columns.size()), values);
  }
  return Sweep().table(columns);
}

Contest::Contest(Setup setup, Model model, const Sweep& sweep)
    : setup_(std::move(setup)),
      model_(std::move(model)),
      checked_(setup_.initial.size() > 8 ? 64 : 128),
      timed_(tabulated(sweep)),
      sample_(select_systems(sweep, spread_systems(sweep.size(), checked_))),
      reference_(solve(model_, sample_,
                       {.method = "rodas5p",
                        .rtol = 1e-12,
                        .atol = 1e-12 * setup_.scale,
                        .max_steps = 10'000'000,
                        .backend = Backend::cpu})) {
  if (reference_.report.failures() > 0) throw Error("the reference failed on " + setup_.name);
}

Accuracy Contest::judge(double rtol, const Results& results) const {
  std::vector<double> errors = scaled_errors(results, reference_);
  std::ranges::sort(errors);
  return {rtol, errors[errors.size() / 2], errors.back(),
          static_cast<std::uint64_t>(std::ranges::count(errors, HUGE_VAL))};
}

Contestant Contest::ours(const std::string& name, Options options) const {
  options.backend = Backend::cpu;
  options.threads = options.threads.value_or(1);
  options.max_steps = 200'000;
  options.spot_check = 0;
  const auto at = [this, options](double rtol) {
    Options result = options;
    result.rtol = rtol;
    result.atol = rtol * setup_.scale;
    return result;
  };
  return {.name = name,
          .is_peer = false,
          .accuracy = [=, this](double rtol) { return judge(rtol, solve(model_, sample_, at(rtol))); },
          .time =
              [=, this](double rtol) {
                Discard discard;
                return run(model_, timed_, at(rtol), discard).seconds / static_cast<double>(timed_.size());
              }};
}

std::vector<Contestant> Contest::peers() const {
  std::vector<Contestant> result;
  for (const Peer& peer : peers_for(setup_.name)) {
    const auto solve_all = [=, this](double rtol, Results& results) {
      std::vector<double> p(setup_.spreads.size()), y(setup_.initial.size());
      for (std::size_t i = 0; i < checked_; ++i) {
        for (std::size_t v = 0; v < p.size(); ++v) p[v] = reference_.swept[v].values[i];
        results.status[i] =
            peer.solve(p.data(), rtol, rtol * setup_.scale, y.data()) ? Status::ok : Status::max_steps;
        for (std::size_t k = 0; k < y.size(); ++k) results.values[k * checked_ + i] = y[k];
      }
    };
    const auto accuracy = [=, this](double rtol) {
      Results results = reference_;
      solve_all(rtol, results);
      return judge(rtol, results);
    };
    const auto time = [=, this](double rtol) {
      Results results = reference_;
      const auto start = std::chrono::steady_clock::now();
      solve_all(rtol, results);
      return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() /
             static_cast<double>(checked_);
    };
    result.push_back({.name = peer.name, .is_peer = true, .accuracy = accuracy, .time = time});
  }
  return result;
}

Accuracy calibrate(const Contestant& contestant, double error) {
  constexpr double loosest = 0.1, tightest = 1e-12;
  Accuracy passing = contestant.accuracy(error);
  double failing = 0;
  while (passing.median_error > error && passing.rtol > tightest) {
    failing = passing.rtol;
    passing = contestant.accuracy(
        std::max(failing * std::clamp(0.5 * error / passing.median_error, 1e-3, 0.5), tightest));
  }
  while (passing.median_error <= error && passing.rtol < loosest &&
         (failing == 0 || failing > 1.1 * passing.rtol)) {
    const Accuracy trial = contestant.accuracy(failing == 0 ? std::min(4 * passing.rtol, loosest)
                                                            : std::sqrt(failing * passing.rtol));
    if (trial.median_error <= error)
      passing = trial;
    else
      failing = trial.rtol;
  }
  return passing;
}

}  // namespace bench
