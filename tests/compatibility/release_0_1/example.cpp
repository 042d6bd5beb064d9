// The C++ example of release 0.1, as it was.
#include <array>
#include <iostream>
#include <stiffsweep/stiffsweep.hpp>

template <class T>
std::array<T, 3> robertson(const std::array<T, 3>& y, const std::array<T, 3>& k) {
  const T slow = k[0] * y[0] - k[2] * y[1] * y[2], fast = k[1] * y[1] * y[1];
  return {-slow, slow - fast, fast};
}

int main() try {
  using namespace stiffsweep;
  ModelBuilder builder;
  const std::array k = {builder.parameter("k1", 0.04), builder.parameter("k2", 3e7),
                        builder.parameter("k3", 1e4)};
  const std::array y = {builder.state("y1", 1), builder.state("y2"), builder.state("y3")};
  const std::array rates = robertson(y, k);
  for (std::size_t i = 0; i < y.size(); ++i) builder.derivative(y[i], rates[i]);

  Sweep sweep;
  sweep.axis("k1", 0.004, 0.4, 100, Spacing::logarithmic)
      .parse_axis("k2", "3e6:3e8:100:log")
      .parse_axis("k3", "1e3:1e5:100:log");
  const Results results = solve(builder.build(), sweep, {.t_end = 1e5});
  std::cout << results.report.text() << "y1 of the first system: " << results.value("y1", 0) << '\n';
  return results.report.failures() == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
