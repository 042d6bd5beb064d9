// Compiles generated code for this machine's CPU.
#pragma once

#include <optional>

#include "codegen/source.hpp"
#include "jit/simd.hpp"
#include "support/process.hpp"
#include "support/shared_library.hpp"

namespace stiffsweep {

/// STIFFSWEEP_CXX if it is set, else the first of g++, c++ and clang++ on PATH.
std::optional<std::filesystem::path> find_compiler();

GeneratedCode generate_for_host(const Job& job, Simd simd);

/// One compilation, which can run while its caller does other work. Its result goes into the cache.
class HostBuild {
 public:
  /// Throws a BackendError if there is no compiler.
  HostBuild(GeneratedCode code, Simd simd);

  std::optional<SharedLibrary> from_cache() const;
  void start(Process::Group group);
  bool has_ended() { return compiler_->has_ended(); }
  /// Waits for the compiler. Throws a BackendError with its messages if it has failed.
  SharedLibrary finish();

 private:
  std::string source_;
  std::vector<std::string> command_, key_;
  std::optional<ScratchFolder> folder_;
  std::optional<Process> compiler_;  // it comes after the folder, so that it is ended before that is removed
};

/// Takes the library from the cache, or else waits for the compiler.
SharedLibrary compile_for_host(GeneratedCode code, Simd simd);

}  // namespace stiffsweep
