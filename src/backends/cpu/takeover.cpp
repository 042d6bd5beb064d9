// Lets the host compiler's code take over from the builtin kernel during a run, if that pays and works.
#include "backends/cpu/takeover.hpp"

#include <algorithm>

#include "support/threads.hpp"

namespace stiffsweep {

std::shared_ptr<const CpuKernel> Takeover::before_chunk(std::size_t systems, const Trial& trial) {
  const std::lock_guard lock(mutex_);
  try {
    if (std::optional<SharedLibrary> library = advance(systems)) {
      phase_ = Phase::over;
      const auto candidate = std::make_shared<const CpuKernel>(make_host_kernel(job_, std::move(*library)));
      if (trial(*candidate)) kernel_ = candidate;
    }
  } catch (const std::exception&) {
    phase_ = Phase::over;  // The compiler is missing or broken, or its code cannot be stored or loaded.
  }
  if (phase_ == Phase::over) build_.reset();
  has_happened_ = kernel_ != nullptr;
  return kernel_;
}

void Takeover::after_chunk(std::size_t systems, double seconds) {
  const std::lock_guard lock(mutex_);
  systems_ += static_cast<double>(systems);
  seconds_ += seconds;
}

/// Moves on to the next phase where that is due, and returns the library once it is available.
std::optional<SharedLibrary> Takeover::advance(std::size_t systems) {
  // Looking into the cache takes a few milliseconds, which only a run of some size wins back.
  constexpr double share_of_break_even = 0.004, seconds_of_quick_system = 1e-5;
  const double seconds = std::max(seconds_, static_cast<double>(systems) * seconds_of_quick_system);
  if (phase_ == Phase::not_looked &&
      host_.saving * seconds >= share_of_break_even * host_.seconds_to_compile) {
    build_.emplace(generate_for_host(job_, simd_), simd_);
    if (std::optional<SharedLibrary> library = build_->from_cache()) return library;
    phase_ = Phase::not_cached;
  }
  if (phase_ == Phase::not_cached && is_worth_compiling()) {
    build_->start(Process::Group::its_own);
    phase_ = Phase::compiling;
  }
  if (phase_ == Phase::compiling && build_->has_ended()) return build_->finish();
  return std::nullopt;
}

/// Returns whether the host compiler's code would save more time on the work to come than it takes to
/// compile. For a sweep, the work to come is the systems that remain. A Solver, whose job has a single
/// system, cannot know how often it will be called. It is assumed to have as much work ahead as it has done,
/// which at worst costs twice as much as the better choice would have.
bool Takeover::is_worth_compiling() const {
  const auto [saving, seconds_to_compile] = host_;
  if (systems_ == 0) return false;
  const auto all = static_cast<double>(job_.layout.systems());
  const double seconds_to_come = all == 1 ? seconds_ : seconds_ * (all - systems_) / systems_;
  // While one core compiles, the others go on with the builtin code, and nothing is saved on the work that
  // they do.
  const double done_meanwhile = seconds_to_compile * static_cast<double>(thread_count(job_.options()) - 1);
  return saving * (seconds_to_come - done_meanwhile) > seconds_to_compile;
}

}  // namespace stiffsweep
