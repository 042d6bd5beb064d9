// Compiles generated code for this machine's CPU.
#include "jit/host_compiler.hpp"

#include <fmt/format.h>

#include "jit/cache.hpp"
#include "jit/headers.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

namespace fs = std::filesystem;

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
  // The code is vectorized already. These passes of GCC would only keep values alive for longer, and so cause
  // them to be spilled from the registers.
  const bool is_gcc = fs::canonical(compiler).string().find("clang") == std::string::npos;
  if (is_gcc) result.insert(result.end(), {"-fno-tree-vectorize", "-fno-tree-pre", "-fno-gcse"});
  // These passes take from a quarter to half of the time of compilation, and make the code no faster.
  if (is_gcc) {
    result.insert(result.end(), {"-fno-tree-pta", "-fno-tree-dse", "-fno-ipa-modref", "-fno-tree-vrp"});
  }
  // In a large model, GCC's searches through memory accesses are just as wasteful, because the functions load
  // each value where they need it.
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
#ifdef SS_LIBMVEC
  // The code must call the same vector functions of glibc as the builtin driver, even if this glibc has more.
  if (simd != Simd::scalar)
    result.insert(result.end(), {fmt::format("-DSS_LIBMVEC={}", SS_LIBMVEC), "-lmvec"});
#endif
  return result;
}

/// Returns a text that changes when the compiler is replaced. It stands in for the compiler's version in the
/// key of the cache, which saves running the compiler to ask for that version.
std::string identity(const fs::path& compiler) {
  const fs::path real = fs::canonical(compiler);
  return fmt::format("{} {} {} {}", compiler.string(), real.string(), fs::file_size(real),
                     fs::last_write_time(real).time_since_epoch().count());
}

/// Loads a library, or returns nothing if that fails, as it does in a folder that is mounted with noexec.
std::optional<SharedLibrary> try_loading(const fs::path& path) try {
  return path.empty() ? std::nullopt : std::optional(SharedLibrary(path));
} catch (const BackendError&) {
  return std::nullopt;
}

}  // namespace

std::optional<fs::path> find_compiler() {
  if (const std::string chosen = environment("STIFFSWEEP_CXX"); !chosen.empty()) return find_program(chosen);
  for (const char* name : {"g++", "c++", "clang++"}) {
    if (auto path = find_program(name)) return path;
  }
  return std::nullopt;
}

GeneratedCode generate_for_host(const Job& job, Simd simd) {
  return generate_source(job, simd == Simd::scalar ? Target::one_lane : Target::simd);
}

HostBuild::HostBuild(GeneratedCode code, Simd simd) : source_(std::move(code.text)) {
  const std::optional<fs::path> compiler = find_compiler();
  if (!compiler) {
    throw BackendError(
        "--compiler host needs a C++20 compiler: install g++, point STIFFSWEEP_CXX at one, or use --compiler "
        "builtin");
  }
  command_ = flags(*compiler, simd, code.effort);
  command_.insert(command_.begin(), *compiler);
  key_ = {source_, join(command_, " "), identity(*compiler)};
}

std::optional<SharedLibrary> HostBuild::from_cache() const {
  const std::optional<CachedFile> file = find_cached(key_, ".so");
  return file ? try_loading(file->path) : std::nullopt;
}

void HostBuild::start(Process::Group group) {
  const fs::path& folder = folder_.emplace().path();
  for (const Header& header : embedded_headers()) {
    fs::create_directories((folder / header.path).parent_path());
    write_file(folder / header.path, header.text);
  }
  write_file(folder / "model.cpp", source_);
  // The compiler's own temporary files go into the same folder, so that none is left behind if the compiler
  // is killed.
  compiler_.emplace(command_, folder, group, std::vector{"TMPDIR=" + folder.string()});
}

SharedLibrary HostBuild::finish() {
  const ProcessResult result = compiler_->wait();
  if (result.exit_code != 0) {
    throw BackendError(
        fmt::format("{} could not compile the model, for which it needs C++20, as from GCC 11 on; "
                    "STIFFSWEEP_CXX names another compiler, and --compiler builtin needs none:\n{}",
                    command_.front(), result.output.substr(0, 4000)));
  }
  const fs::path built = folder_->path() / "model.so";
  if (auto library = try_loading(cached(key_, ".so", [&] { return read_file(built); }).path))
    return std::move(*library);
  try {
    return SharedLibrary(built);
  } catch (const BackendError& error) {
    throw BackendError(fmt::format(
        "the compiled model can be loaded neither from the cache nor from the temporary folder ({}); point "
        "STIFFSWEEP_CACHE_DIR at a folder that is not mounted with noexec, or use --compiler builtin",
        error.what()));
  }
}

SharedLibrary compile_for_host(GeneratedCode code, Simd simd) {
  HostBuild build(std::move(code), simd);
  if (std::optional<SharedLibrary> library = build.from_cache()) return std::move(*library);
  build.start(Process::Group::ours);
  return build.finish();
}

}  // namespace stiffsweep
