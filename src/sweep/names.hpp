// What a name in a sweep refers to.
#pragma once

#include <map>
#include <optional>

#include "stiffsweep/model.hpp"

namespace stiffsweep {

/// The slots of a system's inputs are its parameters, then its initial values. "y" and "y(0)" both name the
/// latter. But a parameter that is itself named "y(0)", as in a model from SBML, stands for it.
class InputNames {
 public:
  explicit InputNames(const Model& model);

  std::optional<std::size_t> find(std::string_view name) const;
  /// Throws an InputError with a suggestion.
  std::size_t require(std::string_view name) const;
  /// As in the output: "k" or "y(0)".
  std::string column(std::size_t slot) const { return names_[slot] + (slot < parameters_ ? "" : "(0)"); }
  const std::vector<std::string>& all() const { return names_; }
  /// Returns what a message adds about a name that is not known, such as the one that may have been meant.
  std::string advice_on(std::string_view name) const;

 private:
  std::vector<std::string> names_;
  std::size_t parameters_;
  std::map<std::string, std::string> advice_;
};

}  // namespace stiffsweep
