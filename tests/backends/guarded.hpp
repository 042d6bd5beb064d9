// The fixtures of the tests of the guards.
#pragma once

#include "support.hpp"

namespace stiffsweep::test {

/// These tests run on all four back ends.
class Guarded : public OnBackend {
 protected:
  /// The simulator is slow, so there one method of each family stands for the others.
  static std::vector<std::string> methods() {
    return on_gpu() ? std::vector<std::string>{"trbdf2", "rodas5p"} : adaptive_stiff_methods;
  }

  /// Within 1%, at the default tolerances.
  static void expect_right(const std::string& text, Options options, const std::string& name, double expected,
                           const Sweep& sweep = {}, const std::vector<std::string>& chosen = methods()) {
    const bool is_algebraic = text.find("solv") != std::string::npos;
    for (const std::string& method : chosen) {
      if (is_algebraic && !Method(method).takes_algebraic_equations()) continue;
      if (!options.sensitivity.empty() && method == "radau5") continue;
      options.method = method;
      const Results results = run(model(text), options, sweep);
      EXPECT_EQ(results.status[0], Status::ok) << method;
      const double value = options.reduce.empty() ? results.value(name) : results.summary(0, 0);
      EXPECT_NEAR(value, expected, 0.01 * std::abs(expected)) << method;
    }
  }
};

/// These would take the simulator too long, or concern only the host.
using Trust = OnBackend;

}  // namespace stiffsweep::test
