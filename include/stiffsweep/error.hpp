// Declares the exceptions of the library. A numerical failure throws none of them: it becomes the Status of
// the system that failed.
#pragma once

#include <stdexcept>

namespace stiffsweep {

/// The base of all exceptions of the library. It stands for anything that stops a run, such as a full disk.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Reports a name, range, option, table or path that cannot be used.
class InputError : public Error {
 public:
  using Error::Error;
};

/// Reports a model that cannot be read, or that cannot be solved as it is written.
class ModelError : public InputError {
 public:
  using InputError::InputError;
};

/// Reports a back end that is missing or has failed.
class BackendError : public Error {
 public:
  using Error::Error;
};

/// Reports that the caller has cancelled the work, for example through Control::progress.
class Interrupted : public Error {
 public:
  /// Makes the exception, with the message "interrupted".
  Interrupted() : Error("interrupted") {}
};

}  // namespace stiffsweep
