// How far two solutions of a system are apart.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

/// Whether two solutions may rightly differ in this saved variable. Under --until-steady they stop at
/// different times, which the last value of an output shows if that reads the time.
bool shows_time_of_settling(const Layout& layout, const Layout::Variable& variable);

/// The largest |y - exact| / (|exact| + atol/rtol) over the saved values and summaries of system i of
/// `chunk`, where system j of `exact` is taken for the truth. Infinite if one has stopped and the other has
/// not.
double scaled_difference(const Job& job, const Chunk& chunk, std::size_t i, const Chunk& exact,
                         std::size_t j);

}  // namespace stiffsweep
