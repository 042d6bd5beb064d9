// This file lists the kinds of summary that the observers compute for --reduce.
#pragma once

namespace stiffsweep::kernel {

/// The kernels only ever look for maxima, or *peaks*. For a minimum, the model negates the quantity, and
/// negated_peak negates the result again. The last three kinds compare the quantity with a level
/// (levels.hpp).
enum class SummaryKind : int { mean, peak, negated_peak, time_of_peak, integral, time_above, rises, period };

constexpr bool is_sum(SummaryKind kind) { return kind == SummaryKind::mean || kind == SummaryKind::integral; }
constexpr bool has_level(SummaryKind kind) { return kind >= SummaryKind::time_above; }

}  // namespace stiffsweep::kernel
