// Compiles generated code for this machine's CPU.
#include "jit/host_compiler.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include "jit/cache.hpp"
#include "jit/headers.hpp"
#include "stiffsweep/error.hpp"
#include "support/process.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

namespace fs = std::filesystem;

/// erfc stands for all the functions that came with glibc 2.35.
bool has_vector_math() {
  static const bool found = [] {
    void* library = dlopen("libmvec.so.1", RTLD_LAZY);
    return library && dlsym(library, "_ZGVbN2v_erfc");
  }();
  return found;
}

std::vector<std::string> flags(const fs::path& compiler, Simd simd, Effort effort) {
  std::vector<std::string> result = {"-std=c++20",
                                     effort == Effort::least ? "-O1" : "-O2",
                                     "-shared",
                                     "-fPIC",
                                     "-pipe",
                                     "-w",
                                     "-I.",
                                     "-ffp-contract=off",
                                     "-fno-math-errno",
                                     "-fno-trapping-math",
                                     "-fno-exceptions",
                                     "-fno-rtti",
                                     "-fno-stack-protector",
                                     "-fno-asynchronous-unwind-tables",
                                     "-nodefaultlibs"};
  // The code is vectorized already, and these passes of GCC's only lengthen the lives of values, and so spill
  // them.
  const bool is_gcc = fs::canonical(compiler).string().find("clang") == std::string::npos;
  if (is_gcc) result.insert(result.end(), {"-fno-tree-vectorize", "-fno-tree-pre", "-fno-gcse"});
  // These take from a quarter to half of the time, and make the code no faster.
  if (is_gcc) {
    result.insert(result.end(), {"-fno-tree-pta", "-fno-tree-dse", "-fno-ipa-modref", "-fno-tree-vrp"});
  }
  // So do these searches through memory, in a large model, whose functions load each value where they need
  // it.
  if (is_gcc && effort != Effort::full) {
    result.insert(result.end(), {"-fno-dse", "-fno-schedule-insns2", "--param=max-cselib-memory-locations=20",
                                 "--param=sccvn-max-alias-queries-per-access=50"});
  }
#ifdef __x86_64__
  const Simd instructions = simd == Simd::scalar ? std::min(widest_simd(), Simd::avx2) : simd;
  if (instructions == Simd::avx512)
    result.insert(result.end(), {"-march=skylake-avx512", "-mprefer-vector-width=512"});
  if (instructions == Simd::avx2) result.insert(result.end(), {"-march=haswell", "-mtune=skylake"});
#endif
  result.insert(result.end(), {"model.cpp", "-o", "model.so", "-lm", "-lc", "-lgcc"});
  if (simd != Simd::scalar && has_vector_math()) result.insert(result.end(), {"-DSS_LIBMVEC", "-lmvec"});
  return result;
}

/// Stands for the compiler's version, without the cost of asking for it.
std::string identity(const fs::path& compiler) {
  const fs::path real = fs::canonical(compiler);
  return fmt::format("{} {} {} {}", compiler.string(), real.string(), fs::file_size(real),
                     fs::last_write_time(real).time_since_epoch().count());
}

}  // namespace

std::optional<fs::path> find_compiler() {
  if (const std::string chosen = environment("STIFFSWEEP_CXX"); !chosen.empty()) return find_program(chosen);
  for (const char* name : {"g++", "c++", "clang++"}) {
    if (auto path = find_program(name)) return path;
  }
  return std::nullopt;
}

Simd widest_simd() {
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") || !__builtin_cpu_supports("bmi2"))
    return Simd::baseline;
  const bool avx512 = __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
                      __builtin_cpu_supports("avx512bw");
  return avx512 ? Simd::avx512 : Simd::avx2;
#else
  return Simd::baseline;
#endif
}

std::string_view describe(Simd simd) {
  constexpr std::string_view names[] = {"", "one lane", "128-bit vectors", "AVX2", "AVX-512"};
  return names[static_cast<std::size_t>(simd)];
}

SharedLibrary compile_for_host(const GeneratedCode& code, Simd simd) {
  const std::optional<fs::path> compiler = find_compiler();
  if (!compiler) {
    throw BackendError(
        "the cpu back end needs a C++20 compiler: install g++, point STIFFSWEEP_CXX at one, or use --backend "
        "reference");
  }
  std::vector<std::string> command = flags(*compiler, simd, code.effort);
  command.insert(command.begin(), *compiler);
  const CachedFile file = cached({code.text, join(command, " "), identity(*compiler)}, ".so", [&] {
    const ScratchFolder folder;
    for (const Header& header : embedded_headers()) {
      fs::create_directories((folder.path() / header.path).parent_path());
      write_file(folder.path() / header.path, header.text);
    }
    write_file(folder.path() / "model.cpp", code.text);
    const ProcessResult result = run_process(command, folder.path());
    if (result.exit_code != 0) {
      throw BackendError(
          fmt::format("{} could not compile the model (--backend reference needs no compiler):\n{}",
                      compiler->string(), result.output.substr(0, 4000)));
    }
    return read_file(folder.path() / "model.so");
  });
  return SharedLibrary(file.path);
}

}  // namespace stiffsweep
