// The kinds of summary that the observers gather.
#pragma once

namespace stiffsweep::kernel {

/// The model negates what it wants minimized, so every extreme is a peak.
enum class SummaryKind : int { mean, peak, negated_peak, time_of_peak, integral, time_above, rises, period };

constexpr bool is_sum(SummaryKind kind) { return kind == SummaryKind::mean || kind == SummaryKind::integral; }
constexpr bool has_level(SummaryKind kind) { return kind >= SummaryKind::time_above; }

}  // namespace stiffsweep::kernel
