// Checks a back end against the reference.
#pragma once

#include "stiffsweep/run.hpp"

namespace stiffsweep {

/// How strict and how thorough verify() is.
struct VerifyOptions {
  /// The largest error that passes, in units of atol + rtol * |y|. Tolerances bound the error of a step, and
  /// the errors of the steps add up.
  double bound = 100;
  std::uint64_t systems = 1000;  ///< a larger sweep is sampled evenly
};

/// What verify() finds.
struct Verification {
  /// A value that differs from the reference's.
  struct Difference {
    double error = 0;          ///< in tolerances
    std::uint64_t system = 0;  ///< its number in the sweep
    std::string quantity;      ///< the column's name
    double t = 0;              ///< the time
    double value = 0;          ///< on the back end that is checked
    double reference = 0;      ///< on the reference
  };
  /// A system that ends differently.
  struct Disagreement {
    std::uint64_t system;  ///< its number in the sweep
    Status status;         ///< on the back end that is checked
    Status reference;      ///< on the reference
  };
  /// An event that fires a different number of times.
  struct Miscount {
    std::uint64_t system;     ///< its number in the sweep
    int event;                ///< from 0
    std::uint64_t count;      ///< on the back end that is checked
    std::uint64_t reference;  ///< on the reference
  };

  std::string subject;                      ///< what was checked against what
  double bound = 0;                         ///< as in VerifyOptions
  std::uint64_t checked = 0;                ///< the systems
  std::uint64_t failed_on_both_sides = 0;   ///< those that could not be compared
  Difference worst;                         ///< the largest
  std::vector<Disagreement> disagreements;  ///< of statuses
  std::vector<Miscount> miscounts;          ///< of events, where both sides recorded them

  /// Whether nothing differs by more than the bound.
  bool passed() const { return worst.error <= bound && disagreements.empty() && miscounts.empty(); }
  /// A few lines for a person.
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
