// Checks a back end against the reference.
#pragma once

#include "stiffsweep/run.hpp"

namespace stiffsweep {

struct VerifyOptions {
  /// The largest error that passes, in units of atol + rtol * |y|. Tolerances bound the error of a step, and
  /// the errors of the steps add up.
  double bound = 100;
  std::uint64_t systems = 1000;  ///< a larger sweep is sampled evenly
};

struct Verification {
  struct Difference {
    double error = 0;  ///< in tolerances
    std::uint64_t system = 0;
    std::string quantity;
    double t = 0, value = 0, reference = 0;
  };
  struct Disagreement {
    std::uint64_t system;
    Status status, reference;
  };
  struct Miscount {
    std::uint64_t system;
    int event;  ///< from 0
    std::uint64_t count, reference;
  };

  std::string subject;  ///< what was checked against what
  double bound = 0;
  std::uint64_t checked = 0;
  std::uint64_t failed_on_both_sides = 0;
  Difference worst;
  std::vector<Disagreement> disagreements;
  std::vector<Miscount> miscounts;  ///< of events, where both sides recorded them

  bool passed() const { return worst.error <= bound && disagreements.empty() && miscounts.empty(); }
  std::string text() const;
};

/// Solves on options.backend, and on the reference at a tolerance 10^4 times tighter, by Rodas5P, and with
/// the guards on.
/// With a fixed step the reference takes the same method and step.
Verification verify(const Model& model, const Sweep& sweep, const Options& options,
                    const VerifyOptions& limits = {}, const Control& control = {});

/// The comparison itself, by the tolerances of `results`.
Verification check_results(const Results& results, const Results& reference, double bound);

}  // namespace stiffsweep
