// Measures systems a second with Google Benchmark, for each problem, back end, method and batch size.
#include <benchmark/benchmark.h>
#include <fmt/ranges.h>

#include "gpu_check.hpp"
#include "prepared_batch.hpp"

namespace {

using namespace bench::throughput;

constexpr std::array methods = {"trbdf2", "rodas4", "rodas5", "rodas5p"};

void print_help() {
  fmt::print(
      "Benchmarks are named PROBLEM/BACKEND/METHOD/SYSTEMS. These flags can be repeated:\n"
      "  --set NAME=VALUE            An option of 'stiffsweep run', such as threads=1\n"
      "  --model FILE[:PARAM=LO:HI]  A model to solve in place of the built-in problems\n"
      "  --batch SYSTEMS             A batch size in place of the default ones\n"
      "With --gpu-check, each engine and team is verified and timed, and compared with the choice of "
      "auto.\n\n");
  benchmark::PrintDefaultHelp();
}

/// What the command line holds besides the flags of Google Benchmark.
struct Flags {
  std::vector<Setting> settings;
  std::vector<std::string> models;
  std::vector<std::size_t> batch_sizes;
  bool checks_gpu = false;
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
    else if (flag == "--gpu-check")
      flags.checks_gpu = true;
    else
      throw InputError(fmt::format("unknown flag '{}'; see --help", flag));
  }
  return flags;
}

/// Google Benchmark calls a benchmark several times, to find the number of iterations and to repeat it. The
/// runner keeps the batch between those calls. It keeps only the latest, so that a GPU's memory suffices.
class Runner {
 public:
  /// The check may be null.
  explicit Runner(GpuCheck* check) : check_(check) {}

  void run(benchmark::State& state, const Case& which) {
    try {
      if (!batch_ || prepared_name_ != which.name()) prepare(which);
      const double speed = batch_->measure(state);
      if (check_) check_->note_speed(which, speed);
    } catch (const Error& error) {
      state.SkipWithError(error.what());
      failed_ = true;
    }
  }

  bool failed() const { return failed_; }

 private:
  void prepare(const Case& which) {
    batch_.reset();
    const Workload workload = which.load();
    if (check_) check_->require_right_results(workload);
    batch_.emplace(workload, which.systems);
    if (check_) check_->require_same_alone(*batch_);
    prepared_name_ = which.name();
  }

  GpuCheck* check_;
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

std::vector<Problem> problems_for(const Flags& flags) {
  std::vector<Problem> problems;
  for (const std::string& model : flags.models)
    problems.push_back(problem_of_file(model, with_settings({}, flags.settings)));
  return problems.empty() ? built_in_problems(flags.settings) : problems;
}

std::vector<Case> cases_of_check(const Flags& flags, const Gpu& gpu, GpuCheck& check) {
  const std::size_t usual_size = gpu.is_simulated() ? 4 : 100'000;
  const auto sizes = flags.batch_sizes.empty() ? std::vector{usual_size} : flags.batch_sizes;
  std::vector<Problem> problems = problems_for(flags);
  if (flags.models.empty()) problems.push_back(peer_workload(flags.settings));
  std::vector<Case> cases;
  for (const Problem& problem : problems) {
    for (const char* method : {"trbdf2", "rodas5p"}) {
      for (const std::size_t systems : sizes)
        std::ranges::copy(check.choices_for(problem, method, systems), std::back_inserter(cases));
    }
  }
  return cases;
}

std::vector<Case> cases_for(const Flags& flags, const std::optional<Gpu>& gpu) {
  std::vector backends = {Backend::reference, Backend::cpu};
  if (gpu) backends.insert(backends.end(), {Backend::cuda, Backend::cuda_batched});

  std::vector<Case> cases;
  for (const Problem& problem : problems_for(flags)) {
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

  if (flags.checks_gpu && !gpu) throw BackendError("no GPU is usable:\n" + describe_machine());
  GpuCheck check(gpu && gpu->is_simulated());
  Runner runner(flags.checks_gpu ? &check : nullptr);
  for (const Case& which : flags.checks_gpu ? cases_of_check(flags, *gpu, check) : cases_for(flags, gpu)) {
    benchmark::RegisterBenchmark(which.name().c_str(), [&runner, which](benchmark::State& state) {
      runner.run(state, which);
    })->Unit(benchmark::kMillisecond);
  }
  add_context(flags, gpu);
  const std::size_t selected = benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
  fmt::print(stderr, "{}", check.comparison());
  return selected == 0 || runner.failed() ? 1 : 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
