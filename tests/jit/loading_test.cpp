// The cache of compiled code, and libraries that lie in NVIDIA's wheels.
#include <sys/stat.h>

#include <random>

#include "jit/cache.hpp"
#include "support.hpp"
#include "support/cuda_folders.hpp"
#include "support/process.hpp"
#include "support/shared_library.hpp"

namespace stiffsweep::test {

TEST(Cache, NeverReplacesAnIntactEntryThatAnotherProcessMayHaveMapped) {
  const std::vector key = {std::to_string(std::random_device()())};
  const auto inode_of = [](const CachedFile& file) {
    struct stat status {};
    stat(file.path.c_str(), &status);
    return status.st_ino;
  };
  ino_t of_the_other = 0;
  const CachedFile file = cached(key, ".test", [&] {
    of_the_other = inode_of(cached(key, ".test", [] { return "the other's"; }));
    return "ours";
  });
  EXPECT_EQ(inode_of(file), of_the_other);
  EXPECT_EQ(file.bytes, "the other's");

  write_file(file.path, "damaged");
  EXPECT_EQ(cached(key, ".test", [] { return "mended"; }).bytes, "mended");
  EXPECT_EQ(cached(key, ".test", [] { return "again"; }).bytes, "mended");
  remove(file.path);
}

TEST(Wheels, SupplyTheLibrariesThatAModuleNeedsAndThoseThatTheyNeed) {
  const ScratchFolder root;
  const auto build = [&](const std::filesystem::path& library, const std::string& code,
                         const std::string& needed) {
    create_directories((root.path() / library).parent_path());
    write_file(root.path() / "code.cpp", "extern \"C\" {" + code + "}");
    const ProcessResult result = run_process({"c++", "-shared", "-fPIC", "code.cpp", needed, "-o", library,
                                              "-Wl,-soname," + library.filename().string()},
                                             root.path());
    ASSERT_EQ(result.exit_code, 0) << result.output;
  };
  build("nvidia/blas/lib/libinner.so.1", "int inner() { return 6; }", "-lm");
  build("nvidia/solver/lib/libouter.so.2", "int inner(); int outer() { return 7 * inner(); }",
        "nvidia/blas/lib/libinner.so.1");
  build("module.so", "int outer(); int entry() { return outer(); }", "nvidia/solver/lib/libouter.so.2");

  EXPECT_THROW(SharedLibrary::with_cuda(root.path() / "module.so"), BackendError);
  add_nvidia_package(root.path() / "nvidia");
  EXPECT_EQ(SharedLibrary::with_cuda(root.path() / "module.so").function<int()>("entry")(), 42);
}

TEST(CudaFolders, IncludeThatOfTheCondaEnvironment) {
  const ScratchFolder prefix;
  std::filesystem::create_directory(prefix.path() / "lib");
  const Setting conda("CONDA_PREFIX", prefix.path());
  EXPECT_THAT(cuda_folders(), testing::Contains(prefix.path() / "lib"));
}

}  // namespace stiffsweep::test
