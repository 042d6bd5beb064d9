// Solvers on one problem, behind one interface, and the tolerance at which each reaches a given error.
#pragma once

#include <memory>

#include "peers.hpp"
#include "traced.hpp"

namespace bench {

struct Accuracy {
  double rtol, median_error, worst_error;
  std::uint64_t failures;
};

struct Contestant {
  std::string name;
  bool is_peer;
  std::function<Accuracy(double rtol)> accuracy;
  /// Solves a batch, and returns the seconds for each system.
  std::function<double(double rtol)> time;
};

/// Errors are measured on an even sample of the sweep, which a peer is also timed on. stiffsweep is timed on
/// the whole sweep, since a batch of a few packs would be mostly its ragged end.
class Contest {
 public:
  Contest(Setup setup, stiffsweep::Model model, const stiffsweep::Sweep& sweep);

  const Setup& setup() const { return setup_; }
  Contestant ours(const std::string& name, stiffsweep::Options options) const;
  std::vector<Contestant> peers() const;

 private:
  Accuracy judge(double rtol, const stiffsweep::Results& results) const;

  Setup setup_;
  stiffsweep::Model model_;
  std::uint64_t checked_;
  stiffsweep::Sweep timed_, sample_;
  stiffsweep::Results reference_;
};

/// The loosest tolerance, within 10%, whose median error is at most `error`. It is at most 0.1.
Accuracy calibrate(const Contestant& contestant, double error);

/// Discards the results of a run.
class Discard : public stiffsweep::Writer {
  void write(const stiffsweep::Chunk& /*chunk*/) override {}
};

}  // namespace bench
