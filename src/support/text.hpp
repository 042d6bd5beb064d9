// Names and numbers as people type them.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace stiffsweep {

std::string lower_case(std::string_view text);
std::string_view trim(std::string_view text);
std::vector<std::string> split(std::string_view text, char separator);
/// Splits a list of numbers and of items NAME=VALUE at its commas, but for those within a name, as in
/// 1,3-C4H6.
std::vector<std::string> split_assignments(std::string_view text);
std::string join(std::span<const std::string> parts, std::string_view separator);

/// In quotes, shortened, and without control characters: fit for an error message.
std::string quote(std::string_view text);

/// The whole text as a finite number. Takes a leading plus and Fortran's exponent, as in +1D-3.
std::optional<double> parse_number(std::string_view text, char decimal = '.');

/// parse_number(), or an InputError that starts with `context`.
double require_number(std::string_view text, const std::string& context);
/// Likewise for a whole number from 0, which may be written as 1e6.
std::uint64_t require_count(std::string_view text, const std::string& context);

/// The exact match, else the only match in another letter case.
std::optional<std::size_t> find_name(std::string_view name, std::span<const std::string> names);

/// "; did you mean 'x'?" for a near name, else a short list of the choices.
std::string suggest(std::string_view name, std::span<const std::string> names);

/// find_name(), or an InputError that reads "'name' is not `what`", with a suggestion.
std::size_t require_name(std::string_view name, std::span<const std::string> names, std::string_view what);

}  // namespace stiffsweep
