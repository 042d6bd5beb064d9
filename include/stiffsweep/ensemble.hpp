// Declares the writer that computes statistics across the systems of a sweep.
#pragma once

#include <memory>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// A writer that keeps statistics across the systems instead of their results. Systems that failed are left
/// out.
///
/// Its memory does not grow with the number of systems. The statistics depend neither on the order in which
/// the systems arrive, nor on how they were divided among chunks or processes.
class Ensemble : public ParallelWriter {
 public:
  /// The statistics of one saved column at one time, or of one summary.
  struct Row {
    std::string name;  ///< The name of the column or of the summary.
    double t;          ///< The output time, or NaN for a summary.
    /// The number of systems that have a value here. A value that is NaN is not counted.
    std::uint64_t count;
    double mean;  ///< The mean, which is computed exactly and then rounded once.
    double sd;    ///< The sample standard deviation, whose variance is divided by count - 1.
    double min;   ///< The smallest value.
    double max;   ///< The largest value.
    /// The quantiles that were asked for. The quantile q lies within 0.4% of the value whose rank, counted
    /// from 0, is nearest to q (count - 1).
    std::vector<double> quantiles;
  };

  /// Returns the default quantiles.
  static std::vector<double> usual_quantiles() { return {0.05, 0.5, 0.95}; }

  /// Starts an empty ensemble. Throws an InputError unless the quantiles are distinct and lie between 0 and
  /// 1.
  explicit Ensemble(std::vector<double> quantiles = usual_quantiles());
  /// Frees the statistics.
  ~Ensemble() override;

  void open(Layout& layout) override;
  Abilities abilities() const override;
  Finish prepare(const Chunk& chunk) final;
  void write(const Chunk& chunk) final;

  /// Returns the statistics, sorted by column and then by time, with the summaries last. Call it after the
  /// run.
  std::vector<Row> rows() const;
  /// Returns the names of the quantiles' columns, such as q0.05.
  std::vector<std::string> quantile_names() const;
  /// Returns the result of rows() as the text of a CSV file.
  std::string csv() const;
  /// Returns the number of systems that the ensemble has received.
  std::uint64_t systems() const;
  /// Returns the number of systems that failed, and were therefore left out.
  std::uint64_t left_out() const;

  /// Serializes the statistics, so that another process of the same program can pass them to merge().
  std::string bytes() const;
  /// Adds the statistics that another ensemble has gathered from other systems of the same run. The argument
  /// is what its bytes() returned.
  void merge(std::string_view bytes);

 protected:
  /// Adds the systems of a chunk to the statistics. Several threads may call it at once.
  void add(const Chunk& chunk) const;

 private:
  class Statistics;
  std::unique_ptr<Statistics> statistics_;
};

}  // namespace stiffsweep
