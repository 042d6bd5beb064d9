// Statistics across the systems of a sweep.
#pragma once

#include <memory>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// A writer that keeps statistics in the place of results. Its memory does not grow with the systems, and its
/// result depends neither on their order nor on how they were divided. Systems that failed are left out.
class Ensemble : public ParallelWriter {
 public:
  /// The statistics of one saved column at one time, or of one summary.
  struct Row {
    std::string name;     ///< It is that of the column.
    double t;             ///< It is NaN for a summary.
    std::uint64_t count;  ///< So many systems have a value there. One that is NaN does not count.
    double mean;          ///< It is exact but for one rounding.
    double sd;            ///< It is the standard deviation of a sample, which divides by count - 1.
    double min;           ///< It is the least value.
    double max;           ///< It is the largest value.
    /// The quantile q lies within 0.4% of the value whose rank, from 0, is nearest to q (count - 1).
    std::vector<double> quantiles;
  };

  /// Returns the default quantiles.
  static std::vector<double> usual_quantiles() { return {0.05, 0.5, 0.95}; }

  /// Throws an InputError unless the quantiles are distinct, and lie from 0 to 1.
  explicit Ensemble(std::vector<double> quantiles = usual_quantiles());
  /// It frees the statistics.
  ~Ensemble() override;

  void open(Layout& layout) override;
  Abilities abilities() const override;
  Finish prepare(const Chunk& chunk) final;
  void write(const Chunk& chunk) final;

  /// Returns the rows, by column and then by time, with the summaries last. Call it after the run.
  std::vector<Row> rows() const;
  /// Returns the names of the quantiles' columns, such as q0.05.
  std::vector<std::string> quantile_names() const;
  /// Returns the same rows as a CSV file.
  std::string csv() const;
  /// Returns the number of systems that it has seen.
  std::uint64_t systems() const;
  /// Returns the number of those that failed.
  std::uint64_t left_out() const;

  /// Returns all that it has gathered, for merge() in another process of the same program.
  std::string bytes() const;
  /// Adds what an ensemble of the same run has gathered from other systems.
  void merge(std::string_view bytes);

 protected:
  /// Takes in a chunk. It may be called on several threads at once.
  void add(const Chunk& chunk) const;

 private:
  class Statistics;
  std::unique_ptr<Statistics> statistics_;
};

}  // namespace stiffsweep
