// Saves and restores what a GPU thread keeps between launches.
//
// The saved states of a warp are interleaved: the first words of its threads lie side by side, then their
// second words, and so on. So every load and store coalesces.
#pragma once

#include "kernels/entry/cuda.hpp"
#include "kernels/guards/guards.hpp"

namespace stiffsweep::kernel {

/// This class copies a thread's guards and its State, which is the integrator or the part of it that outlives
/// a launch. The two are separate variables, so that the arrays of the guards do not keep the integrator out
/// of the registers.
template <class P, class State>
class KeptState {
 public:
  /// Returns the number of bytes for each thread. The memory that the constructor gets must have room for
  /// whole warps.
  static SS_INLINE long long bytes() {
    long long words = 0;
    State state;
    OptionalGuards<P> guards;
    for_each_part(state, guards,
                  [&](const auto& part) { words += (sizeof part + sizeof(Word) - 1) / sizeof(Word); });
    return words * sizeof(Word);
  }

  SS_INLINE explicit KeptState(void* memory)
      : first_(static_cast<Word*>(memory) +
               thread_number() / warp_threads * warp_threads * (bytes() / sizeof(Word)) +
               thread_number() % warp_threads) {}

  SS_INLINE void load(State& state, OptionalGuards<P>& guards) const {
    Optional<via_copy, State> copy;
    for_each_word(either(copy, state), guards, [](const Word& kept, void* own, int size) {
      const Word word = kept;
      memcpy(own, &word, size);
    });
    if constexpr (via_copy) state = *copy;
  }

  /// Saves the state and the guards. The guards' waiting tests are not saved, so the caller must make them
  /// before the launch ends.
  SS_INLINE void save(State& state, OptionalGuards<P>& guards) const {
    Optional<via_copy, State> copy{};
    if constexpr (via_copy) *copy = state;
    for_each_word(either(copy, state), guards, [](Word& kept, const void* own, int size) {
      Word word = 0;
      memcpy(&word, own, size);
      kept = word;
    });
  }

 private:
  using Word = unsigned long long;

  /// A state that can live in registers passes through a temporary, and is copied member by member. Otherwise
  /// its padding would take registers too, from the load until the save.
  static constexpr bool via_copy = sizeof(State) <= 1024;

  static SS_INLINE State& either(Optional<via_copy, State>& copy, State& state) {
    if constexpr (via_copy)
      return *copy;
    else
      return state;
  }

  template <class Visit>
  static SS_INLINE void for_each_part(State& state, OptionalGuards<P>& guards, const Visit& visit) {
    visit(state);
    if constexpr (P::plan().guarded) guards->for_each_lasting(visit);
  }

  template <class Copy>
  SS_INLINE void for_each_word(State& state, OptionalGuards<P>& guards, const Copy& copy) const {
    Word* kept = first_;
    for_each_part(state, guards, [&]<class Part>(Part& part) {
      constexpr int whole = sizeof(Part) / sizeof(Word), rest = sizeof(Part) % sizeof(Word);
      const auto own = [&](int k) { return reinterpret_cast<char*>(&part) + k * sizeof(Word); };
      SS_UNROLL_SMALL
      for (int k = 0; k < whole; ++k) copy(kept[k * warp_threads], own(k), sizeof(Word));
      if (rest > 0) copy(kept[whole * warp_threads], own(whole), rest);
      kept += (whole + (rest > 0 ? 1 : 0)) * warp_threads;
    });
  }

  Word* first_;
};

}  // namespace stiffsweep::kernel
