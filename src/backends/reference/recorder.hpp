// Writes the rows, summaries and status of a system into its chunk.
#pragma once

#include "backends/reference/path.hpp"
#include "backends/reference/system.hpp"

namespace stiffsweep::reference {

class Recorder {
 public:
  explicit Recorder(System& system);

  void start(Chunk& chunk, std::size_t index);
  void pass(double from, double to, const Path& path);
  void finish(Status status, double clock, const Vector& y);

 private:
  void write_row(double clock, const Vector& y, bool reached);
  void raise(std::size_t summary, kernel::Sample<double> candidate);

  System& system_;
  const Job& job_;
  double direction_;
  Function outputs_, watched_;
  Chunk* chunk_ = nullptr;
  std::size_t index_ = 0, row_ = 0;
  std::vector<kernel::Sample<double>> summaries_;  // the peak, or the integral
};

}  // namespace stiffsweep::reference
