// stiffsweep against its peers, at equal achieved error. Google Benchmark does the timing, and the ratios are
// taken between the medians of its interleaved repetitions.
// Usage: stiffsweep_bench [PROBLEM...] [--benchmark_...]
#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <deque>
#include <filesystem>
#include <map>

#include "contest.hpp"
#include "peak.hpp"

namespace bench {
namespace {

using namespace stiffsweep;

struct Entry {
  std::string group;  // a problem at an error, or an experiment
  Contestant contestant;
  Accuracy accuracy;
  double seconds = HUGE_VAL;  // a system

  std::string name() const { return group + "/" + contestant.name; }
};

class Scoreboard : public benchmark::ConsoleReporter {
 public:
  void add(const std::string& group, const Contestant& contestant, const Accuracy& accuracy) {
    const Entry& entry = entries_.emplace_back(Entry{group, contestant, accuracy});
    const auto start = std::chrono::steady_clock::now();
    contestant.time(accuracy.rtol);
    const std::chrono::duration<double> once = std::chrono::steady_clock::now() - start;
    const double budget = group == "variants" ? 15 : 2;
    benchmark::RegisterBenchmark(
        entry.name().c_str(),
        [&entry](benchmark::State& state) {
          double seconds = 0;
          for ([[maybe_unused]] const auto iteration : state)
            seconds += entry.contestant.time(entry.accuracy.rtol);
          state.counters["seconds_per_system"] = {seconds, benchmark::Counter::kAvgIterations};
        })
        ->UseRealTime()
        ->Repetitions(static_cast<int>(std::clamp(budget / once.count(), 5.0, 40.0)));
  }

  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      for (Entry& entry : entries_) {
        if (run.aggregate_name == "median" && entry.name() == run.run_name.function_name)
          entry.seconds = run.counters.at("seconds_per_system");
      }
    }
  }

  const std::deque<Entry>& entries() const { return entries_; }

  /// Null if none was timed.
  const Entry* fastest(const std::string& group,
                       const std::function<bool(const Contestant&)>& eligible) const {
    const Entry* best = nullptr;
    for (const Entry& entry : entries_) {
      if (entry.group == group && entry.seconds < HUGE_VAL && eligible(entry.contestant) &&
          (!best || entry.seconds < best->seconds))
        best = &entry;
    }
    return best;
  }

  double seconds(const std::string& group, const std::string& name) const {
    const Entry* entry =
        fastest(group, [&](const Contestant& contestant) { return contestant.name == name; });
    return entry ? entry->seconds : std::nan("");
  }

 private:
  std::deque<Entry> entries_;
};

std::string group_of(const Contest& contest, double error) {
  return fmt::format("{}@{:.0e}", contest.setup().name, error);
}

void enter_all(const Contest& contest, Scoreboard& board) {
  std::vector<Contestant> contestants = contest.peers();
  for (const char* method : {"trbdf2", "rodas4", "rodas5p"})
    contestants.push_back(contest.ours(method, {.method = method}));
  for (const double error : {1e-3, 1e-6}) {
    std::fprintf(stderr, "finding the tolerances for %s\n", group_of(contest, error).c_str());
    for (const Contestant& contestant : contestants) {
      const Accuracy accuracy = calibrate(contestant, error);
      if (accuracy.median_error <= error)
        board.add(group_of(contest, error), contestant, accuracy);
      else
        fmt::print("{}: {} does not reach this error\n", group_of(contest, error), contestant.name);
    }
  }
}

/// The main sweep's grid, coarser. Its tolerances are rtol 1e-4 and atol 1e-10.
Contest main_sweep() {
  Sweep grid;
  const Setup setup = Robertson::setup();
  for (const Spread& spread : setup.spreads) {
    grid.axis("p" + std::to_string(grid.dimensions().size()), spread.low, spread.high, 64,
              Spacing::logarithmic);
  }
  return {setup, trace(Robertson{}), grid};
}

void enter_variants(const Contest& robertson, Scoreboard& board) {
  std::vector<Contestant> variants = {robertson.peers()[0],
                                      robertson.ours("trbdf2-one-lane", {.simd = Simd::scalar})};
  for (const std::string method : {"trbdf2", "rodas4"}) {
    variants.push_back(robertson.ours(method, {.method = method}));
    variants.push_back(robertson.ours(method + "-floats", {.method = method, .precision = Precision::f32}));
    variants.push_back(robertson.ours(method + "-two-threads", {.method = method, .threads = 2}));
  }
  for (const Contestant& variant : variants) board.add("variants", variant, variant.accuracy(1e-4));
}

void print_ratios(const std::deque<Contest>& contests, const Scoreboard& board) {
  fmt::print("\n{:<38}{:>10}{:>14}{:>13}{:>10}{:>14}\n", "", "rtol", "median error", "worst error",
             "failures", "us a system");
  for (const Entry& e : board.entries()) {
    fmt::print("{:<38}{:>10.1e}{:>14.1e}{:>13.1e}{:>10}{:>14.3f}\n", e.name(), e.accuracy.rtol,
               e.accuracy.median_error, e.accuracy.worst_error, e.accuracy.failures, 1e6 * e.seconds);
  }
  if (contests.empty()) return;
  fmt::print("\n{:<18}{:<14}{:<10}{:>12}{:>10}\n", "", "fastest peer", "our best", "best/peer", "trbdf2");
  for (const double error : {1e-3, 1e-6}) {
    double logs = 0;
    for (const Contest& contest : contests) {
      const std::string group = group_of(contest, error);
      const Entry* peer = board.fastest(group, [](const Contestant& c) { return c.is_peer; });
      const Entry* best = board.fastest(group, [](const Contestant& c) { return !c.is_peer; });
      if (!peer || !best) return;
      fmt::print("{:<18}{:<14}{:<10}{:>12.1f}{:>10.1f}\n", group, peer->contestant.name,
                 best->contestant.name, peer->seconds / best->seconds,
                 peer->seconds / board.seconds(group, "trbdf2"));
      logs += std::log(peer->seconds / best->seconds);
    }
    fmt::print("{:<42}{:>12.1f}\n", "geometric mean", std::exp(logs / static_cast<double>(contests.size())));
  }
  fmt::print("A distribution's CVODE may be several times slower than one built with -O3 -march=native.\n");
}

void print_variants(const Contest& robertson, const Scoreboard& board) {
  const auto ratio = [&](const std::string& slow, const std::string& fast) {
    return board.seconds("variants", slow) / board.seconds("variants", fast);
  };
  fmt::print("\nRobertson at rtol 1e-4: trbdf2 is {:.1f} times its one-lane build, and {:.1f} times odeint\n",
             ratio("trbdf2-one-lane", "trbdf2"), ratio("odeint", "trbdf2"));
  for (const std::string method : {"trbdf2", "rodas4"}) {
    fmt::print("{}: floats give {:.2f} times doubles, and two threads {:.2f} times one\n", method,
               ratio(method, method + "-floats"), ratio(method, method + "-two-threads"));
  }
  const Results counted = solve(trace(Robertson{}), sweep_of(robertson.setup(), 1024),
                                {.method = "rodas4", .atol = 1e-10, .stats = true, .backend = Backend::cpu});
  double attempts = 0;
  for (std::size_t i = 0; i < counted.size; ++i)
    attempts += static_cast<double>(counted.counter(Counter::factorizations, i)) / 1024;
  const double peak = peak_operations_per_second(),
               ours = attempts * rodas4_robertson_operations / board.seconds("variants", "rodas4");
  fmt::print(
      "one core peaks at {:.3g} multiply-adds a second; rodas4 does {:.3g} arithmetic operations, or "
      "{:.0f}%\n",
      peak, ours, 100 * ours / peak);
}

void draw_work_precision(const Contest& contest, const std::filesystem::path& folder) {
  std::vector<Contestant> contestants = contest.peers();
  for (const char* method : {"trbdf2", "rodas4", "rodas5p"})
    contestants.push_back(contest.ours(method, {.method = method}));
  std::vector<WorkPrecision> points;
  for (const Contestant& contestant : contestants) {
    for (const double rtol : {1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8}) {
      points.push_back({.method = contestant.name,
                        .median_error = contestant.accuracy(rtol).median_error,
                        .seconds = std::min(contestant.time(rtol), contestant.time(rtol))});
    }
  }
  Plot(folder / (contest.setup().name + ".png")).draw(points, contest.setup().name + ", one thread");
}

}  // namespace
}  // namespace bench

int main(int count, char** words) try {
  using namespace bench;
  std::vector<std::string> defaults = {"--benchmark_min_time=0.03",
                                       "--benchmark_enable_random_interleaving=true"};
  std::vector<char*> arguments(words, words + count);
  for (std::string& flag : defaults) arguments.insert(arguments.begin() + 1, flag.data());
  count = static_cast<int>(arguments.size());
  benchmark::Initialize(&count, arguments.data());
  const std::vector<std::string> chosen(arguments.begin() + 1, arguments.begin() + count);

  const auto is_chosen = [&](const std::string& name) {
    return chosen.empty() || std::ranges::count(chosen, name) > 0;
  };

  std::deque<Contest> contests;
  for_each_problem([&](auto problem) {
    const Setup setup = problem.setup();
    if (is_chosen(setup.name))
      contests.emplace_back(setup, trace(problem), sweep_of(setup, setup.name == "robertson" ? 4096 : 1024));
  });
  if (contests.empty() && !is_chosen("variants")) {
    throw stiffsweep::InputError(
        "the choices are robertson, pendulum, vdpol, hires, orego, pollu, bruss and variants");
  }
  if (const char* folder = std::getenv("BENCH_PLOTS")) {
    for (const Contest& contest : contests) draw_work_precision(contest, folder);
    return 0;
  }
  Scoreboard board;
  const Contest grid = main_sweep();
  for (const Contest& contest : contests) enter_all(contest, board);
  if (is_chosen("variants")) enter_variants(grid, board);
  benchmark::RunSpecifiedBenchmarks(&board);
  print_ratios(contests, board);
  if (is_chosen("variants")) print_variants(grid, board);
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
