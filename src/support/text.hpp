// Parses names and numbers as people type them, and quotes them in error messages.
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
/// Splits a list of numbers and NAME=VALUE items at its commas. A comma within a name, as in 1,3-C4H6, does
/// not split the list.
std::vector<std::string> split_assignments(std::string_view text);
std::string join(std::span<const std::string> parts, std::string_view separator);

/// Returns the text in a form for an error message: in quotes, shortened if it is long, and without control
/// characters.
std::string quote(std::string_view text);

/// Parses the whole text as a finite number, or returns nothing. It accepts a leading plus and Fortran's
/// exponent, as in +1D-3.
std::optional<double> parse_number(std::string_view text, char decimal = '.');

/// Parses a number as parse_number() does, or throws an InputError whose message starts with `context`.
double require_number(std::string_view text, const std::string& context);
/// Parses a nonnegative whole number, which may be written as 1e6, or throws an InputError whose message
/// starts with `context`.
std::uint64_t require_count(std::string_view text, const std::string& context);

/// Returns the position of `name` among `names`. Without an exact match, a name that differs only in letter
/// case counts, provided that there is just one.
std::optional<std::size_t> find_name(std::string_view name, std::span<const std::string> names);

/// Returns the end of a message about an unknown name. That is "; did you mean 'x'?" if one of `names` is
/// close to it, a list of the choices if there are few, and otherwise an empty string.
std::string suggest(std::string_view name, std::span<const std::string> names);

/// Finds a name as find_name() does, or throws an InputError that reads "'NAME' is not WHAT", followed by a
/// suggestion.
std::size_t require_name(std::string_view name, std::span<const std::string> names, std::string_view what);

}  // namespace stiffsweep
