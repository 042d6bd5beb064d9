// Defines the largest sizes that a model and its tables may have. Anything larger is refused.
#pragma once

#include <cstddef>

namespace stiffsweep::limits {

constexpr std::size_t model_bytes = 16 << 20;
constexpr std::size_t states = 2000;
constexpr std::size_t reactions = 20'000;  ///< A chemical mechanism may have this many reactions.
constexpr std::size_t nesting = 500;
constexpr std::size_t nodes = 5'000'000;
/// A table, such as an input series or a list of doses, may have this many rows.
constexpr std::size_t table_rows = 10'000'000;

}  // namespace stiffsweep::limits
