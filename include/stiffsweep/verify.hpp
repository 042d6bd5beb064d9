// Declares verify(), which checks a back end against the reference.
#pragma once

#include "stiffsweep/run.hpp"

namespace stiffsweep {

/// The options that say how strict and how thorough verify() is.
struct VerifyOptions {
  /// The largest error that passes, in units of `atol + rtol * |y|`. It is well above 1 because the
  /// tolerances bound only the error of each step, and the errors of the steps add up.
  double bound = 100;
  std::uint64_t systems = 1000;  ///< The most systems to check. A larger sweep is sampled evenly.
};

/// The result of verify().
struct Verification {
  /// The difference between one value and the reference's value.
  struct Difference {
    double error = 0;          ///< The size of the difference, in units of the tolerance.
    std::uint64_t system = 0;  ///< The number of the system in the sweep.
    std::string quantity;      ///< The name of the column or the summary.
    double t = 0;              ///< The time to which the value belongs.
    double value = 0;          ///< The value from the back end that is checked.
    double reference = 0;      ///< The value from the reference.
  };
  /// A system that ends with another status than it does on the reference.
  struct Disagreement {
    std::uint64_t system;  ///< The number of the system in the sweep.
    Status status;         ///< The status on the back end that is checked.
    Status reference;      ///< The status on the reference.
  };
  /// An event that fires more or less often than it does on the reference.
  struct Miscount {
    std::uint64_t system;     ///< The number of the system in the sweep.
    int event;                ///< The number of the event, counted from 0.
    std::uint64_t count;      ///< The number of firings on the back end that is checked.
    std::uint64_t reference;  ///< The number of firings on the reference.
  };

  std::string subject;        ///< A description of what was checked against what.
  double bound = 0;           ///< The largest error that passes, from VerifyOptions::bound.
  std::uint64_t checked = 0;  ///< The number of systems that were checked.
  /// The number of systems that failed on both back ends, and so could not be compared.
  std::uint64_t failed_on_both_sides = 0;
  Difference worst;                         ///< The largest difference that was found.
  std::vector<Disagreement> disagreements;  ///< The systems whose statuses differ.
  /// The events whose counts differ. They are compared only if both runs recorded their events.
  std::vector<Miscount> miscounts;

  /// Returns whether all values agree within the bound, and all statuses and counts of events agree.
  bool passed() const { return worst.error <= bound && disagreements.empty() && miscounts.empty(); }
  /// Returns the verdict as a few lines for a person.
  std::string text() const;
};

/// Solves a sample of the sweep on `options.backend`, solves it again on the reference, and compares the two.
///
/// The reference uses Rodas5P, with tolerances that are 10,000 times tighter and with the guards on. If the
/// options ask for a fixed step, it uses the same method and the same step instead.
Verification verify(const Model& model, const Sweep& sweep, const Options& options,
                    const VerifyOptions& limits = {}, const Control& control = {});

/// Compares two sets of results of the same systems, as verify() does. The errors are measured in the
/// tolerances of `results`.
Verification check_results(const Results& results, const Results& reference, double bound);

}  // namespace stiffsweep
