// Cleans up *litter*, which is anything that must not outlast the process: temporary files, scratch folders
// and running programs.
#pragma once

#include <functional>
#include <list>

namespace stiffsweep {

/// Holds the action that removes one piece of litter. The destructor normally runs the action. A process that
/// has to end while its threads are busy runs no destructors, and calls sweep() instead.
///
/// Construct the Litter before creating the thing that it removes. A forked child leaves its parent's litter
/// alone.
class Litter {
 public:
  /// Throws Interrupted once sweep() has begun.
  explicit Litter(std::function<void()> remove);
  Litter(const Litter&) = delete;
  Litter& operator=(const Litter&) = delete;
  ~Litter();

  /// Cancels the removal, because the thing is meant to stay or is already gone.
  void release();

  /// Removes all the litter of the process, the newest first, and allows no more.
  static void sweep();

 private:
  std::function<void()> remove_;
  unsigned generation_;
  std::list<Litter*>::iterator place_;
};

}  // namespace stiffsweep
