// Declares how the processes of an MPI job share a sweep. The modules "mpi" and "mpich" implement this
// interface, and are loaded only when an MPI launcher has started the program.
#pragma once

#include <memory>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

class Cluster {
 public:
  struct Place {
    int rank, ranks;
    int rank_on_node, ranks_on_node;
    /// The number of ranks that are bound to the same set of cores as this one, including itself.
    int ranks_on_cores;
  };

  virtual ~Cluster() = default;

  virtual Place place() const = 0;
  /// Returns the text that rank 0 has passed. All ranks must call it.
  virtual std::string text_of_first_rank(std::string own) = 0;
  /// Returns when all ranks have called it. Rank 0 then starts handing out chunks.
  virtual void meet() = 0;
  virtual std::uint64_t next_chunk() = 0;
  /// Notes this rank's progress. On rank 0, it returns the progress of all ranks, as far as that is known.
  virtual Summary exchange(const Summary& own) = 0;
  /// Ends this rank's part in the run. On rank 0, it waits for all ranks, passes the `bytes` of each other
  /// rank to `take`, and returns the report of the whole run.
  virtual Summary finish(const Summary& own, const std::string& bytes,
                         const std::function<void(std::string_view)>& take) = 0;
  /// Ends all ranks, unless this one has finished.
  virtual void abort(int exit_code) = 0;
};

extern "C" void stiffsweep_join_cluster(std::unique_ptr<Cluster>& cluster);

}  // namespace stiffsweep
