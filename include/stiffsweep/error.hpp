// The exceptions of the library. A numerical failure is never one: it is the Status of its system.
#pragma once

#include <stdexcept>

namespace stiffsweep {

/// Anything that stops a run, such as a full disk.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A name, range, option, table or path that cannot be used.
class InputError : public Error {
 public:
  using Error::Error;
};

/// A model that cannot be read or solved as written.
class ModelError : public InputError {
 public:
  using InputError::InputError;
};

/// A back end that is missing, or that failed.
class BackendError : public Error {
 public:
  using Error::Error;
};

/// The run was cancelled through its Control.
class Interrupted : public Error {
 public:
  /// Its message is "interrupted".
  Interrupted() : Error("interrupted") {}
};

}  // namespace stiffsweep
