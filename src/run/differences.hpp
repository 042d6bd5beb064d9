// Measures how far apart two solutions of one system are.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

/// Returns whether a saved variable shows the time at which the system became steady, so that two correct
/// solutions may differ in it. Under --until-steady, two solves stop at different times. If only the end is
/// saved, an output that reads the time then has different values.
bool shows_time_of_settling(const Layout& layout, const Layout::Variable& variable);

/// Returns the error of system i of `chunk`, where system j of `exact` is taken as the true solution. That is
/// the largest |y - exact| / (|exact| + atol/rtol) over the saved values, the summaries and the time reached.
/// It is infinite if only one of the two has stopped. Under --until-steady, the statuses and the times
/// reached are not compared.
double scaled_difference(const Job& job, const Chunk& chunk, std::size_t i, const Chunk& exact,
                         std::size_t j);

}  // namespace stiffsweep
