// Measures systems a second with Google Benchmark, for each problem, back end, method and batch size.
#include <benchmark/benchmark.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <chrono>
#include <filesystem>

#include "traced.hpp"

namespace {

using namespace stiffsweep;

constexpr std::array methods = {"trbdf2", "rodas4", "rodas5", "rodas5p"};

void print_help() {
  fmt::print(
      "Benchmarks are named PROBLEM/BACKEND/METHOD/SYSTEMS. These flags can be repeated:\n"
      "  --set NAME=VALUE            An option of 'stiffsweep run', such as threads=1\n"
      "  --model FILE[:PARAM=LO:HI]  A model to solve in place of the built-in problems\n"
      "  --batch SYSTEMS             A batch size in place of the default ones\n\n");
  benchmark::PrintDefaultHelp();
}

struct Setting {
  std::string name, value;
};

/// What the command line holds besides the flags of Google Benchmark.
struct Flags {
  std::vector<Setting> settings;
  std::vector<std::string> models;
  std::vector<std::size_t> batch_sizes;
};

Setting parse_setting(const std::string& text) {
  const std::size_t equals = text.find('=');
  if (equals == text.npos) throw InputError(fmt::format("--set needs NAME=VALUE, not '{}'", text));
  Setting setting{text.substr(0, equals), text.substr(equals + 1)};
  if (setting.name == "backend" || setting.name == "method")
    throw InputError(fmt::format("choose the {} by its name, with --benchmark_filter", setting.name));
  return setting;
}

std::size_t parse_batch_size(const std::string& text) {
  char* end = nullptr;
  const long long size = std::strtoll(text.c_str(), &end, 10);
  if (size < 1 || *end != '\0')
    throw InputError(fmt::format("--batch needs a positive count, not '{}'", text));
  return static_cast<std::size_t>(size);
}

Flags parse_flags(const std::vector<std::string>& words) {
  Flags flags;
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string& flag = words[i];
    const auto value = [&]() -> const std::string& {
      if (++i == words.size()) throw InputError(flag + " needs a value");
      return words[i];
    };
    if (flag == "--set")
      flags.settings.push_back(parse_setting(value()));
    else if (flag == "--model")
      flags.models.push_back(value());
    else if (flag == "--batch")
      flags.batch_sizes.push_back(parse_batch_size(value()));
    else
      throw InputError(fmt::format("unknown flag '{}'; see --help", flag));
  }
  return flags;
}

Options with_settings(Options options, const std::vector<Setting>& settings) {
  for (const Setting& setting : settings) options.set(setting.name, setting.value);
  return options;
}

/// A model, the inputs in which its systems differ, and the options to solve them with.
struct Workload {
  Model model;
  std::vector<Distribution> ranges;
  Options options;
};

/// A workload that is only loaded if the filter selects one of its benchmarks.
struct Problem {
  std::string name;
  std::function<Workload()> load;
};

std::vector<Problem> built_in_problems(const std::vector<Setting>& settings) {
  const double rtol = with_settings({}, settings).rtol;
  std::vector<Problem> problems;
  bench::for_each_problem([&](auto problem) {
    const bench::Setup setup = problem.setup();
    const Options options = with_settings({.atol = setup.scale * rtol}, settings);
    problems.push_back({setup.name, [=] {
                          return Workload{bench::trace(problem), bench::ranges_of(setup), options};
                        }});
  });
  return problems;
}

/// A Solver needs an input even if all systems are alike. This one leaves the model as it is.
Distribution constant_input(const Model& model) {
  const bool has_parameter = !model.parameters().empty();
  const double value = has_parameter ? model.parameter_values().front() : model.initial_values().at(0);
  return {has_parameter ? model.parameters().front() : model.states().front(), Distribution::Kind::uniform,
          value, value};
}

/// Reads the argument of --model, which is FILE or FILE:PARAM=LO:HI.
Problem problem_of_file(const std::string& text, const Options& options) {
  const std::size_t equals = text.rfind('='),
                    colon = equals == text.npos ? text.npos : text.rfind(':', equals);
  const std::filesystem::path path = text.substr(0, colon);
  std::optional<Distribution> range;
  if (colon != text.npos)
    range = Distribution::parse(text.substr(colon + 1, equals - colon - 1), text.substr(equals + 1));
  return {path.stem(), [=] {
            const Model model = Model::from_file(path);
            return Workload{model, {range ? *range : constant_input(model)}, options};
          }};
}

/// Returns Sobol's points in the ranges, with a row for each system. A sweep shows its values only in the
/// results of a run, so this takes one step of a model that does nothing.
std::vector<double> draw_inputs(std::vector<Distribution> ranges, std::size_t systems) {
  ModelBuilder idle;
  idle.derivative(idle.state("y"), 0);
  for (std::size_t k = 0; k < ranges.size(); ++k) {
    ranges[k].name = fmt::format("p{}", k);
    idle.parameter(ranges[k].name, 0);
  }
  const Results drawn =
      solve(idle.build(), Sweep().sample(ranges, systems),
            {.t_end = 1, .method = "euler", .step = 1, .backend = Backend::reference, .spot_check = 0});
  std::vector<double> x;
  for (std::size_t i = 0; i < systems; ++i) {
    for (const Column<double>& column : drawn.swept) x.push_back(column[i]);
  }
  return x;
}

Solver solver_for(const Workload& workload) {
  std::vector<std::string> inputs;
  for (const Distribution& range : workload.ranges) inputs.push_back(range.name);
  return {workload.model, inputs, workload.options};
}

/// Returns the mean number of steps, accepted or rejected, that a system takes. Counting changes the code,
/// so it is left to a solver that is not timed. The first of Sobol's points stand for a larger batch.
double mean_attempts(Workload workload, std::size_t systems) {
  constexpr std::size_t most_systems = 1024;
  systems = std::min(systems, most_systems);
  workload.options.stats = true;
  const Solution solution = solver_for(workload)(draw_inputs(workload.ranges, systems));
  long long attempts = 0;
  for (std::size_t i = 0; i < systems; ++i) {
    for (const Counter counter : {Counter::steps, Counter::error_failures, Counter::newton_failures})
      attempts += solution.counters[i * counter_count + static_cast<std::size_t>(counter)];
  }
  return static_cast<double>(attempts) / static_cast<double>(systems);
}

void require_all_ok(const std::vector<Status>& statuses) {
  const auto is_bad = [](Status status) { return status != Status::ok; };
  const auto first = std::ranges::find_if(statuses, is_bad);
  if (first == statuses.end()) return;
  throw Error(fmt::format("{} of {} systems did not end ok; system {} ended as {}",
                          std::ranges::count_if(statuses, is_bad), statuses.size(), first - statuses.begin(),
                          name_of(*first)));
}

/// A batch that is ready to be solved again and again, without compiling or allocating.
class PreparedBatch {
 public:
  PreparedBatch(const Workload& workload, std::size_t systems)
      : attempts_per_system_(mean_attempts(workload, systems)),
        x_(draw_inputs(workload.ranges, systems)),
        solver_(solver_for(workload)),
        solution_(solver_(x_)) {
    require_all_ok(solution_.status);
  }

  /// Google Benchmark divides a rate by the processor time of the calling thread, unless it is told to use
  /// real time, in which case it appends that to the name. So the rates are computed here.
  void measure(benchmark::State& state) {
    const SolverArrays arrays{.y = solution_.y, .status = solution_.status};
    const auto start = std::chrono::steady_clock::now();
    while (state.KeepRunning()) solver_(x_, arrays);
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    require_all_ok(solution_.status);

    const double systems =
        static_cast<double>(state.iterations()) * static_cast<double>(arrays.status.size());
    state.counters["items_per_second"] = systems / seconds;
    state.counters["attempts_per_system"] = attempts_per_system_;
    state.counters["seconds_per_attempt"] = seconds / (systems * attempts_per_system_);
  }

 private:
  double attempts_per_system_;
  std::vector<double> x_;
  Solver solver_;
  Solution solution_;
};

/// One benchmark.
struct Case {
  Problem problem;
  Backend backend;
  std::string method;
  std::size_t systems;

  std::string name() const {
    return fmt::format("{}/{}/{}/{}", problem.name, name_of(backend), method, systems);
  }
};

/// Google Benchmark calls a benchmark several times, to find the number of iterations and to repeat it. The
/// runner keeps the batch between those calls. It keeps only the latest, so that a GPU's memory suffices.
class Runner {
 public:
  void run(benchmark::State& state, const Case& which) {
    try {
      if (!batch_ || prepared_name_ != which.name()) prepare(which);
      batch_->measure(state);
    } catch (const Error& error) {
      state.SkipWithError(error.what());
      failed_ = true;
    }
  }

  bool failed() const { return failed_; }

 private:
  void prepare(const Case& which) {
    batch_.reset();
    Workload workload = which.problem.load();
    workload.options.set("method", which.method).backend = which.backend;
    batch_.emplace(workload, which.systems);
    prepared_name_ = which.name();
  }

  std::optional<PreparedBatch> batch_;
  std::string prepared_name_;
  bool failed_ = false;
};

/// The GPU that the engines will use.
struct Gpu {
  std::string name;

  bool is_simulated() const { return name.starts_with("Simulated"); }
};

std::vector<std::size_t> default_batch_sizes(Backend backend, const std::optional<Gpu>& gpu) {
  if (backend == Backend::reference) return {4, 32};
  if (backend == Backend::cpu) return {16, 256, 4096, 65536};
  if (gpu->is_simulated()) return {8};
  return {4096, 65536, 262144};
}

std::vector<Case> cases_for(const Flags& flags, const std::optional<Gpu>& gpu) {
  std::vector<Problem> problems;
  for (const std::string& model : flags.models)
    problems.push_back(problem_of_file(model, with_settings({}, flags.settings)));
  if (problems.empty()) problems = built_in_problems(flags.settings);
  std::vector backends = {Backend::reference, Backend::cpu};
  if (gpu) backends.insert(backends.end(), {Backend::cuda, Backend::cuda_batched});

  std::vector<Case> cases;
  for (const Problem& problem : problems) {
    for (const Backend backend : backends) {
      const auto sizes = flags.batch_sizes.empty() ? default_batch_sizes(backend, gpu) : flags.batch_sizes;
      for (const char* method : methods) {
        for (const std::size_t systems : sizes) cases.push_back({problem, backend, method, systems});
      }
    }
  }
  return cases;
}

/// Records what the figures depend on, at the head of the report.
void add_context(const Flags& flags, const std::optional<Gpu>& gpu) {
  std::vector<std::string> settings;
  for (const Setting& setting : flags.settings) settings.push_back(setting.name + "=" + setting.value);
  benchmark::AddCustomContext("stiffsweep_version", version());
  benchmark::AddCustomContext("settings", fmt::to_string(fmt::join(settings, " ")));
  if (!flags.models.empty())
    benchmark::AddCustomContext("models", fmt::to_string(fmt::join(flags.models, " ")));
  benchmark::AddCustomContext("gpu", gpu ? gpu->name : "none");
  if (gpu && gpu->is_simulated())
    benchmark::AddCustomContext("warning", "The GPU is simulated, so its times say nothing about hardware.");
}

}  // namespace

int main(int count, char** words) try {
  benchmark::Initialize(&count, words, print_help);
  const Flags flags = parse_flags({words + 1, words + count});
  std::optional<Gpu> gpu;
  if (const std::vector<std::string> names = gpu_names(); !names.empty()) gpu = Gpu{names.front()};

  Runner runner;
  for (const Case& which : cases_for(flags, gpu)) {
    benchmark::RegisterBenchmark(which.name().c_str(), [&runner, which](benchmark::State& state) {
      runner.run(state, which);
    })->Unit(benchmark::kMillisecond);
  }
  add_context(flags, gpu);
  const std::size_t selected = benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
  return selected == 0 || runner.failed() ? 1 : 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
