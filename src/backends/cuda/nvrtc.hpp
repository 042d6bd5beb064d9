// NVIDIA's run-time compiler, in whichever version suits the card and its driver.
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

  /// The first in cuda_folders() that still supports the architecture, and whose major version is at most the
  /// driver's. A driver runs the machine code of all later minor versions.
  static const Nvrtc& find(int architecture, int driver_version = newest_version);

  explicit Nvrtc(const std::filesystem::path& path);

  /// 12004 for 12.4
  int version() const { return version_; }
  /// Ascending.
  const std::vector<int>& architectures() const { return architectures_; }
  /// With the embedded headers.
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
