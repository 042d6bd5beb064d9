// Compiles generated code for this machine's CPU.
#pragma once

#include <optional>

#include "codegen/source.hpp"
#include "jit/simd.hpp"
#include "support/process.hpp"
#include "support/shared_library.hpp"

namespace stiffsweep {

/// Returns the compiler that STIFFSWEEP_CXX names if that variable is set, and otherwise the first of g++,
/// c++ and clang++ that is on PATH.
std::optional<std::filesystem::path> find_compiler();

GeneratedCode generate_for_host(const Job& job, Simd simd);

/// One run of the host compiler. The compiler is another process, so the caller can do other work meanwhile.
/// The library that it builds goes into the cache.
class HostBuild {
 public:
  /// Throws a BackendError if there is no compiler.
  HostBuild(GeneratedCode code, Simd simd);

  /// Returns the library if an earlier run has left it in the cache.
  std::optional<SharedLibrary> from_cache() const;
  void start(Process::Group group);
  bool has_ended() { return compiler_->has_ended(); }
  /// Waits for the compiler, and returns its library. Throws a BackendError with the compiler's messages if
  /// it has failed.
  SharedLibrary finish();

 private:
  std::string source_;
  std::vector<std::string> command_, key_;
  std::optional<ScratchFolder> folder_;
  /// This member comes after `folder_`, so that the compiler is ended before its folder is removed.
  std::optional<Process> compiler_;
};

/// Returns the library from the cache, or else compiles it and waits for the result.
SharedLibrary compile_for_host(GeneratedCode code, Simd simd);

}  // namespace stiffsweep
