// The processes of an MPI job. The modules "mpi" and "mpich" implement it, and are loaded only under a
// launcher.
#pragma once

#include <memory>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

class Cluster {
 public:
  struct Place {
    int rank, ranks;
    int rank_on_node, ranks_on_node;
    int ranks_on_cores;  ///< that may use the same cores as this one, itself included
  };

  virtual ~Cluster() = default;

  virtual Place place() const = 0;
  /// All ranks call it, and each gets the text that rank 0 has passed.
  virtual std::string text_of_first_rank(std::string own) = 0;
  /// Returns when all ranks have called it. Rank 0 then starts handing out chunks.
  virtual void meet() = 0;
  virtual std::uint64_t next_chunk() = 0;
  /// Notes this rank's progress. On rank 0 it returns that of all ranks, as far as known.
  virtual Summary exchange(const Summary& own) = 0;
  /// On rank 0 it waits for all ranks, and returns the summary of the whole run. There `take` gets the
  /// `bytes` of each other rank.
  virtual Summary finish(const Summary& own, const std::string& bytes,
                         const std::function<void(std::string_view)>& take) = 0;
  /// Ends all ranks, unless this one has finished.
  virtual void abort(int exit_code) = 0;
};

extern "C" void stiffsweep_join_cluster(std::unique_ptr<Cluster>& cluster);

}  // namespace stiffsweep
