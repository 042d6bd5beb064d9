// Compiles generated code for this machine's CPU.
#pragma once

#include <optional>

#include "codegen/source.hpp"
#include "stiffsweep/options.hpp"
#include "support/shared_library.hpp"

namespace stiffsweep {

/// STIFFSWEEP_CXX if it is set, else the first of g++, c++ and clang++ on PATH.
std::optional<std::filesystem::path> find_compiler();

/// The widest instructions that this CPU has.
Simd widest_simd();
std::string_view describe(Simd simd);

/// Through the cache.
SharedLibrary compile_for_host(const GeneratedCode& code, Simd simd);

}  // namespace stiffsweep
