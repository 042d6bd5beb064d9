// Makes the builtin kernel, which needs no compiler. It joins the builtin driver, which is compiled ahead of
// time for any model, with the model's own functions, which are assembled in memory or else interpreted.
#include <fmt/format.h>

#include <algorithm>

#include "backends/cpu/kernel.hpp"
#include "builtin/driver.hpp"
#include "codegen/problem.hpp"
#include "jit/simd.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

const char* driver_module(Simd simd) {
  constexpr const char* names[] = {"", "scalar", "baseline", "avx2", "avx512"};
  return names[static_cast<int>(simd)];
}

builtin::Driver load_driver(const Job& job, Simd simd, bool wide) {
  const std::string name = fmt::format("stiffsweep_driver_of_{}{}", wide ? "wide_" : "",
                                       job.options().precision == Precision::f32 ? "floats" : "doubles");
  builtin::Driver driver{};
  SharedLibrary::module(driver_module(simd)).function<void(builtin::Driver&)>(name.c_str())(driver);
  return driver;
}

/// Returns whether a model runs faster on *wide* lanes, which hold four times as many systems. They save work
/// in the driver, but make the data and the model's code four times as large.
///
/// That pays for a small model. It also pays for a model of middling size with a sparse Jacobian, as long as
/// its vectors stay in the first-level cache. That cache holds only half as many vectors with AVX-512.
bool gains_by_wide_lanes(const Listing& listing, Simd simd) {
  constexpr int small = 8, entries_in_sparse_row = 5;
  const int middling = simd == Simd::avx512 ? 12 : 24;
  const auto count = [&](const char* name) {
    return listing.counts.contains(name) ? listing.counts.at(name) : 0;
  };
  const bool is_sparse =
      listing.family == Family::explicit_rk || count("nonzeros") <= entries_in_sparse_row * count("order");
  return count("states") <= (is_sparse ? middling : small);
}

/// Estimates what the host compiler's code would gain over the builtin kernel. Against machine code, a
/// compiler gains most by keeping a small model in registers. In a larger model it still gains by seeing the
/// tableau as constants, but with very long formulas it gains next to nothing. bench/compilers.py measures
/// these savings.
HostEstimate estimate_host(const Shape& shape, bool is_assembled) {
  if (!is_assembled) return {.saving = 0.8, .seconds_to_compile = 2};
  switch (shape.effort) {
    case Effort::full: return {.saving = 0.4, .seconds_to_compile = 2};
    case Effort::less: return {.saving = 0.2, .seconds_to_compile = 4};
    case Effort::least: break;
  }
  return {};
}

/// A listing together with the routines that evaluate its programs for one lane type. All threads share it.
class BoundProblem {
 public:
  BoundProblem(std::shared_ptr<const ShapedListing> problem, const builtin::Driver& driver, bool assembles)
      : problem_(std::move(problem)), driver_(driver) {
    const Listing& listing = problem_->listing;
    std::vector<const Program*> programs;
    for (const auto& [name, program] : listing.functions) {
      if (program.sequel) programs.push_back(program.sequel.get());
      programs.push_back(&program);
    }
    for (const Program& jump : listing.jumps) programs.push_back(&jump);
    if (assembles) assemble(programs);

    for (std::size_t k = 0; k < programs.size(); ++k) {
      const Program* const sequel = programs[k]->sequel.get();
      routines_[programs[k]] = {code_ ? code_->functions[k] : nullptr, programs[k],
                                sequel ? &routines_.at(sequel) : nullptr};
      const std::size_t values = programs[k]->scratch_size + programs[k]->instructions.size();
      scratch_bytes_ = code_ ? code_->scratch_bytes : std::max(scratch_bytes_, values * value_bytes());
    }
    for (const Program& jump : listing.jumps) jumps_.push_back(routines_.at(&jump));
    description_ = builtin::describe(listing, routines_);
    description_.jumps = jumps_.data();
  }

  int lanes() const { return driver_.lanes; }
  bool is_assembled() const { return code_.has_value(); }

  std::string name() const {
    return code_ ? "builtin code"
                 : "builtin code, interpreted" + (obstacle_.empty() ? "" : " since " + obstacle_);
  }

  /// Solves systems of the batch. `frame` is the calling thread's own memory, which is set up on its first
  /// use.
  void solve(builtin::Frame& frame, const kernel::Batch& batch, unsigned block, const bool* cancelled) const {
    if (frame.scratch) return driver_.solve(frame, batch, block, cancelled);
    frame.problem = description_;
    frame.scratch = frame.pool.take(scratch_bytes_ + value_bytes());
    driver_.solve(frame, batch, block, cancelled);
    if (description_.has_cells) reserve_temporaries(frame.pool);
  }

 private:
  std::size_t value_bytes() const { return driver_.format.register_bytes * driver_.format.registers; }

  /// Reserves memory for the driver's temporary arrays. The later calls of a Stepper must not allocate, even
  /// if they take a rare path through the driver.
  void reserve_temporaries(builtin::Pool& pool) const {
    constexpr int most_arrays_at_once = 48, vectors_in_longest = 5;
    const builtin::Description& sizes = description_;
    const int longest = std::max({sizes.nonzeros, sizes.slots, sizes.constants, sizes.roots + 1,
                                  sizes.singular_points, vectors_in_longest * (sizes.states + sizes.cuts)});
    pool.reserve(most_arrays_at_once, longest * value_bytes());
  }

  void assemble(const std::vector<const Program*>& programs) {
    try {
      code_.emplace(programs, driver_.format);
    } catch (const BackendError& error) {
      obstacle_ = error.what();
    }
  }

  std::shared_ptr<const ShapedListing> problem_;
  builtin::Driver driver_;
  std::optional<MachineCode> code_;
  /// The reason why the assembler made no code, if it has failed.
  std::string obstacle_;
  builtin::Routines routines_;
  std::vector<builtin::Routine> jumps_;
  builtin::Description description_;
  std::size_t scratch_bytes_ = 0;
};

}  // namespace

bool has_builtin_driver(Simd simd) {
#ifdef __x86_64__
  // The driver for one lane is built with fused multiply-adds, to match the host compiler's code on a
  // processor that has them. So it needs a processor with AVX2.
  if (simd == Simd::scalar && widest_simd() < Simd::avx2) return false;
#endif
  return SharedLibrary::has_module(driver_module(simd));
}

CpuKernel make_builtin_kernel(const Job& job, Simd simd) {
  if (!has_builtin_driver(simd))
    throw BackendError(
        fmt::format("there is no builtin code for {} here; build it with 'make all', or use --compiler host",
                    describe(simd)));
  const auto problem = std::make_shared<const ShapedListing>(describe_problem(job, Target::builtin));
  const auto bind = [&](bool wide) {
    return std::make_shared<const BoundProblem>(problem, load_driver(job, simd, wide), simd >= Simd::avx2);
  };
  const std::shared_ptr<const BoundProblem> narrow = bind(false);
  const std::shared_ptr<const BoundProblem> wide =
      simd >= Simd::avx2 && gains_by_wide_lanes(problem->listing, simd) ? bind(true) : narrow;

  const auto make_solve = [narrow, wide]() -> CpuKernel::Solve {
    const auto frames = std::make_shared<std::array<builtin::Frame, 2>>();
    return [narrow, wide, frames](const kernel::Batch& batch, unsigned block, const bool* cancelled) {
      // A batch that cannot fill the wide lanes takes the narrow ones, since empty lanes only cost time. The
      // choice changes no result.
      const bool is_wide = wide != narrow && batch.systems >= wide->lanes();
      (is_wide ? wide : narrow)->solve((*frames)[is_wide], batch, block, cancelled);
    };
  };
  return {.make_solve = make_solve,
          .lanes = static_cast<std::size_t>(wide->lanes()),
          .stack_bytes = 0,
          .name = narrow->name(),
          .host = estimate_host(problem->shape, narrow->is_assembled())};
}

}  // namespace stiffsweep
