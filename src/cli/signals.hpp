// Ends the program promptly, and without partial files, when a signal asks it to.
#pragma once

namespace stiffsweep::cli {

/// Installs handlers for SIGINT, SIGTERM and the other signals with which terminals and schedulers end a job.
///
/// A run polls is_signalled(), ends in good order, and keeps the chunks that it has solved. Much other work
/// cannot poll, such as a compiler, a read from a pipe or a large factorization. So a separate thread waits
/// for one second after the signal, or until a second signal comes. It then removes temporary files and ends
/// child processes (see Litter), and ends the process.
void watch_signals();

bool is_signalled();

}  // namespace stiffsweep::cli
