// What must not outlast the process: temporary files, scratch folders and running programs.
#pragma once

#include <functional>
#include <list>

namespace stiffsweep {

/// Holds the action that removes one such thing. The destructor normally runs it. A process that has to end
/// while its threads are busy runs no destructors, and calls sweep() instead.
///
/// Declare the litter before making the thing. A forked copy of the process leaves its parent's litter alone.
class Litter {
 public:
  /// Throws Interrupted once sweep() has begun.
  explicit Litter(std::function<void()> remove);
  Litter(const Litter&) = delete;
  Litter& operator=(const Litter&) = delete;
  ~Litter();

  /// The thing is to stay, or is gone already.
  void release();

  /// Removes all the litter of the process, the newest first, and allows no more.
  static void sweep();

 private:
  std::function<void()> remove_;
  unsigned generation_;
  std::list<Litter*>::iterator place_;
};

}  // namespace stiffsweep
