// Describes what a model holds, and what its GPU kernel needs, for `stiffsweep info`.
#include "stiffsweep/info.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "codegen/linear_algebra.hpp"
#include "run/method_choice.hpp"
#include "run/selection.hpp"
#include "stiffsweep/error.hpp"
#include "support/shared_library.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

std::string list_values(const std::vector<std::string>& names, const std::vector<double>& values) {
  std::string text;
  for (std::size_t i = 0; i < names.size(); ++i)
    text += fmt::format("{}{}={}", i > 0 ? ", " : "", names[i], values[i]);
  return text;
}

/// Lists names with their values. If the model has descriptions, each name gets a line of its own, with its
/// description.
std::string list_described(const std::vector<std::string>& names, const std::vector<double>& values,
                           const Definition& model) {
  if (model.descriptions.empty()) return " " + list_values(names, values);
  std::string text;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const auto found = model.descriptions.find(names[i]);
    const std::string value = fmt::format("{}={}", names[i], values[i]);
    const bool is_described = found != model.descriptions.end() && !found->second.empty();
    text += "\n  " + (is_described ? fmt::format("{:<30}  {}", value, found->second) : value);
  }
  return text;
}

/// Returns a sweep that sets each parameter without a value to 1, so that a model can be inspected before
/// those values are known.
Sweep stand_ins(const Model& model) {
  Sweep sweep;
  for (const std::size_t slot : model.definition().parameters_without_value)
    sweep.set(model.parameters()[slot], 1);
  return sweep;
}

/// Returns the options with a method chosen. If the model has no end time, it makes one up, since neither the
/// formulas nor the kernel depend on the interval.
Options completed(const Model& model, Options options) {
  if (std::isnan(model.t_end()) && !options.t_end && options.records.empty())
    options.t_end = options.t_start.value_or(model.t_start()) + 1;
  return with_method(model, stand_ins(model), options);
}

std::string describe_sparsity(const Model& model, const Job& job) {
  const auto pattern = model.sparsity();
  const std::size_t n = pattern.size();
  std::size_t entries = 0;
  std::string picture;
  for (std::size_t i = 0; i < n; ++i) {
    entries += pattern[i].size();
    std::string row(n, '.');
    for (const int j : pattern[i]) row[j] = 'x';
    if (n <= 64) picture += fmt::format("  {}  {}\n", row, model.states()[i]);
  }
  const std::string fill =
      job.method.uses_jacobian() ? fmt::format("; its sparse LU has {}", factor_entries(job)) : "";
  return fmt::format("Jacobian: {} of {} entries{}\n{}", entries, n * n, fill, picture);
}

Job fused_job(const Model& model, Options options) {
  options.backend = Backend::cuda;
  return make_job(model, stand_ins(model), completed(model, options)).solved();
}

/// Returns whether the model is small enough to compile its GPU kernel unasked. A small model's kernel
/// compiles in a second or two, while a mechanism's can take a minute.
bool compiles_quickly(const Equations& equations) {
  constexpr std::size_t most_states = 8, most_operations = 400;
  return equations.states() <= most_states &&
         equations.graph.needed_by(equations.rhs).size() <= most_operations;
}

std::string describe_kernel(const Model& model, const Options& options, int architecture) {
  const GpuInventory gpus = list_gpus();
  const int chosen = architecture > 0       ? architecture
                     : gpus.devices.empty() ? 80
                                            : gpus.devices[0].architecture;
  try {
    const KernelReport report = report_kernel(model, options, chosen);
    const std::string team =
        report.team == 1
            ? "team: 1 thread for each system\n"
            : fmt::format(
                  "team: {} threads for each system, with {} bytes of shared memory for a warp; {} warps on "
                  "a multiprocessor; {:.0f}% of the threads are useful in f\n",
                  report.team, report.shared_bytes, report.resident_warps, 100 * report.useful_share);
    return team + fmt::format(
                      "CUDA kernel ({}, sm_{}): {} registers, {} bytes of spill stores, {} of spill loads, "
                      "{} of stack\n",
                      options.method, chosen, report.registers, report.spill_store_bytes,
                      report.spill_load_bytes, report.stack_bytes);
  } catch (const BackendError& error) {
    if (architecture > 0) throw;
    return fmt::format("CUDA kernel: not compiled; {}\n", error.what());
  }
}

}  // namespace

KernelReport report_kernel(const Model& model, const Options& options, int architecture) {
  KernelReport report;
  SharedLibrary::module("cuda").function<decltype(stiffsweep_report_kernel)>("stiffsweep_report_kernel")(
      fused_job(model, options), architecture, report);
  return report;
}

std::string kernel_machine_code(const Model& model, const Options& options, int architecture) {
  std::string cubin;
  SharedLibrary::module("cuda").function<decltype(stiffsweep_compile_kernel)>("stiffsweep_compile_kernel")(
      fused_job(model, options), architecture, cubin);
  return cubin;
}

std::string describe_model(const Model& as_read, const Options& options, int architecture) {
  const Model model = driven_model(as_read, options);
  const Options complete = completed(model, options);
  const Job job = make_job(model, stand_ins(model), complete).solved();
  const Equations& equations = job.equations;
  std::string text = fmt::format(
      "states ({}):{}\nparameters ({}):{}\n", model.states().size(),
      list_described(model.states(), model.initial_values(), model.definition()), model.parameters().size(),
      list_described(model.parameters(), model.parameter_values(), model.definition()));
  if (!model.outputs().empty())
    text += fmt::format("outputs ({}): {}\n", model.outputs().size(), join(model.outputs(), ", "));
  if (equations.has_algebraic())
    text += "algebraic: " + join(std::span(model.states()).subspan(equations.differential), ", ") + "\n";
  const auto events = std::ranges::count_if(equations.jumps, [](const Jump& jump) {
    return jump.kind == kernel::JumpKind::event || jump.kind == kernel::JumpKind::stop;
  });
  if (equations.is_hybrid())
    text += fmt::format("events: {}\nswitches: {}\n", events, equations.slots.count(Slot::mode));
  text += std::isnan(model.t_end()) ? "interval: none; a run needs --t-end\n"
                                    : fmt::format("interval: {} to {}\n", model.t_start(), model.t_end());
  text += describe_sparsity(model, job);
  if (architecture == 0 && options.backend != Backend::cuda && !options.team && !compiles_quickly(equations))
    return text +
           "CUDA kernel: not compiled, since that takes long; --arch NN or --backend cuda asks for it\n";
  return text + describe_kernel(model, complete, architecture);
}

}  // namespace stiffsweep
