// Loads NVRTC, NVIDIA's run-time compiler, in a version that suits the card and its driver.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "support/shared_library.hpp"

namespace stiffsweep::cuda {

class Nvrtc {
 public:
  enum class Product { cubin, ptx, log };

  static constexpr int newest_version = 13, oldest_version = 12;

  /// Returns the first NVRTC in cuda_folders() that still supports the architecture, and whose major version
  /// is at most the driver's. The minor version does not matter, since a driver also runs the machine code of
  /// later minor versions.
  static const Nvrtc& find(int architecture, int driver_version = newest_version);

  explicit Nvrtc(const std::filesystem::path& path);

  /// Returns the version as one number, such as 12004 for 12.4.
  int version() const { return version_; }
  /// Returns the architectures that this version supports, in ascending order.
  const std::vector<int>& architectures() const { return architectures_; }
  /// Compiles a source that may include the embedded headers, and returns the product that is asked for.
  std::string compile(const std::string& source, const std::vector<std::string>& options,
                      Product product) const;

 private:
  void check(int result, std::string_view call) const;

  SharedLibrary library_;
  std::optional<SharedLibrary> builtins_;
  int version_ = 0;
  std::vector<int> architectures_;
};

}  // namespace stiffsweep::cuda
