// Finds the parameter or initial value that a name in a sweep refers to.
#pragma once

#include <map>
#include <optional>

#include "stiffsweep/model.hpp"

namespace stiffsweep {

/// Numbers the inputs of a system: first its parameters, then its initial values. "y" and "y(0)" both name
/// the initial value of the state y. If the model has a parameter that is itself named "y(0)", as a model
/// from SBML may, both names refer to that parameter instead.
class InputNames {
 public:
  explicit InputNames(const Model& model);

  std::optional<std::size_t> find(std::string_view name) const;
  /// Returns the number of the input, or throws an InputError with a suggestion.
  std::size_t require(std::string_view name) const;
  /// Returns the name that an input has in the output, such as "k" or "y(0)".
  std::string column(std::size_t slot) const { return names_[slot] + (slot < parameters_ ? "" : "(0)"); }
  const std::vector<std::string>& all() const { return names_; }
  /// Returns the advice that an error message adds about an unknown name, such as the name that may have been
  /// meant.
  std::string advice_on(std::string_view name) const;

 private:
  std::vector<std::string> names_;
  std::size_t parameters_;
  std::map<std::string, std::string> advice_;
};

}  // namespace stiffsweep
