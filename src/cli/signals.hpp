// Ends the program promptly, and without partial files, when a signal asks it to.
#pragma once

namespace stiffsweep::cli {

/// Takes over SIGINT and SIGTERM, and the other signals that terminals and schedulers end a job with.
///
/// A run that asks is_signalled() ends in good order, and keeps the chunks that it has solved. Much else
/// cannot ask: a compiler, a read from a pipe, a large factorization. So a thread waits a second after the
/// signal, or until the next one, and then removes the litter and ends the process.
void watch_signals();

bool is_signalled();

}  // namespace stiffsweep::cli
