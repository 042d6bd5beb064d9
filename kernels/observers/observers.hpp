// Collects all observers of a system. observer.hpp says what an observer is.
#pragma once

#include "kernels/observers/lyapunov.hpp"
#include "kernels/observers/readings.hpp"
#include "kernels/observers/rows.hpp"
#include "kernels/observers/steady_state.hpp"
#include "kernels/observers/summaries.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Observers {
  Rows<P> rows;
  Optional<P::summaries, Summaries<P>> summaries;
  Optional<P::readings, FinalReadings<P>> final_readings;
  Optional<P::has_tangent, Lyapunov<P>> lyapunov;
  Optional<P::plan().until_steady, SteadyWatch<P>> steady;

  /// Calls visit(observer) for each observer that the problem has.
  template <class Visit>
  SS_INLINE void for_each(const Visit& visit) {
    visit(rows);
    summaries.if_present(visit);
    final_readings.if_present(visit);
    lyapunov.if_present(visit);
    steady.if_present(visit);
  }
};

}  // namespace stiffsweep::kernel
