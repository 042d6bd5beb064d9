// The benchmark's problems as stiffsweep models and sweeps.
#pragma once

#include "problems.hpp"
#include "stiffsweep/stiffsweep.hpp"

namespace bench {

template <class Problem>
stiffsweep::Model trace(Problem /*problem*/) {
  const Setup setup = Problem::setup();
  stiffsweep::ModelBuilder builder;
  std::vector<stiffsweep::Expression> p, y, f(Problem::n);
  for (const Spread& spread : setup.spreads)
    p.push_back(builder.parameter("p" + std::to_string(p.size()), std::sqrt(spread.low * spread.high)));
  for (const double value : setup.initial) y.push_back(builder.state("y" + std::to_string(y.size()), value));
  Problem::rhs(y.data(), p.data(), f.data());
  for (int i = 0; i < Problem::n; ++i) builder.derivative(y[i], f[i]);
  builder.interval(0, setup.t_end);
  return builder.build();
}

inline stiffsweep::Model trace(Dense32 /*problem*/) {
  return stiffsweep::Model::from_file(std::string(STIFFSWEEP_SOURCE_DIR) + Dense32::file);
}

inline std::vector<stiffsweep::Distribution> ranges_of(const Setup& setup) {
  std::vector<stiffsweep::Distribution> ranges;
  for (const Spread& spread : setup.spreads) {
    ranges.push_back({"p" + std::to_string(ranges.size()), stiffsweep::Distribution::Kind::log_uniform,
                      spread.low, spread.high});
  }
  return ranges;
}

/// Sobol's points, so that neighbours differ widely, and the first few are as spread as all.
inline stiffsweep::Sweep sweep_of(const Setup& setup, std::uint64_t systems) {
  return stiffsweep::Sweep().sample(ranges_of(setup), systems);
}

}  // namespace bench
