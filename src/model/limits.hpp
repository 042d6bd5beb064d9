// The sizes past which a model is refused.
#pragma once

#include <cstddef>

namespace stiffsweep::limits {

constexpr std::size_t model_bytes = 16 << 20;
constexpr std::size_t states = 2000;
constexpr std::size_t reactions = 20'000;  ///< A mechanism may have so many.
constexpr std::size_t nesting = 500;
constexpr std::size_t nodes = 5'000'000;
constexpr std::size_t table_rows = 10'000'000;  ///< of a series, or of doses

}  // namespace stiffsweep::limits
