// Lets Ctrl-C end a call into the library, which runs without the interpreter's lock.
#pragma once

#include <atomic>
#include <functional>

#include "stiffsweep/solver.hpp"

namespace stiffsweep {

using Cancellable = std::function<void(const std::atomic<bool>& cancelled)>;

/// Runs the work on a thread of its own, and calls `meanwhile` ten times a second, with the interpreter's
/// lock. If that or a signal handler raises an exception, the work is cancelled. Work that cannot stop within
/// a second, such as a compiler, is left to end by itself. So it must own all that it touches.
void run_interruptibly(Cancellable work, const std::function<void()>& meanwhile = {});

/// Makes a call on this thread, since starting another would cost more than a small batch does. Meanwhile
/// SIGINT calls `interrupt`. If the call then throws Interrupted and Python's handler raises nothing, it is
/// made again.
void call_interruptibly(const std::function<void()>& interrupt, const std::function<void()>& call);

/// Runs Python's signal handlers, and throws what they raise. It takes the interpreter's lock for that.
void check_signals();

}  // namespace stiffsweep
