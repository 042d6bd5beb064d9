// Lets Ctrl-C end a call into the library, even though such a call runs without the interpreter's lock (the
// GIL).
#pragma once

#include <atomic>
#include <functional>

#include "stiffsweep/solver.hpp"

namespace stiffsweep {

using Cancellable = std::function<void(const std::atomic<bool>& cancelled)>;

/// Runs the work on a thread of its own. Ten times a second, the calling thread takes the GIL, runs Python's
/// signal handlers, and calls `meanwhile`. If either raises an exception, the work is cancelled.
///
/// Work that does not stop within a second, such as a compiler, is left to end by itself. So the work must
/// own everything that it touches.
void run_interruptibly(Cancellable work, const std::function<void()>& meanwhile = {});

/// Makes a call on this thread, since starting another thread would cost more than a small batch does. During
/// the call, SIGINT calls `interrupt`. If the call then throws Interrupted, but Python's signal handler
/// raises no exception, the call is made again.
void call_interruptibly(const std::function<void()>& interrupt, const std::function<void()>& call);

/// Takes the GIL, runs Python's signal handlers, and throws any exception that they raise.
void check_signals();

}  // namespace stiffsweep
