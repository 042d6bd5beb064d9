// Files that appear whole or not at all, and errors that name the path and the cause.
#pragma once

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "support/litter.hpp"

namespace stiffsweep {

/// Owns a file descriptor.
class File {
 public:
  File(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {}
  File(File&& other) noexcept
      : descriptor_(std::exchange(other.descriptor_, -1)), name_(std::move(other.name_)) {}
  File& operator=(File&& other) noexcept;
  ~File();

  /// An unnamed file in the temporary folder, gone when closed.
  static File scratch();

  void write(std::string_view bytes) const;
  void read_at(std::uint64_t offset, void* bytes, std::size_t size) const;
  void sync() const;
  /// Some file systems report a failed write only here.
  void close();
  int descriptor() const { return descriptor_; }

 private:
  int descriptor_;
  std::string name_;
};

/// Replaces its target at commit(), and leaves it untouched otherwise. A target that cannot be replaced,
/// such as a pipe, a device or one of the process's own descriptors, is written directly.
class AtomicFile {
 public:
  /// Throws InputError if the path cannot be written.
  explicit AtomicFile(const std::filesystem::path& target);

  void write(std::string_view bytes) const { file_.write(bytes); }
  /// Ends the writing, and lets the disk begin ahead of sync(). It frees the descriptor, so any number of
  /// files can wait like this.
  void set_aside();
  void sync() const;
  void commit();
  /// Returns false, and does nothing, if the target exists or the file system has no hard links.
  bool commit_if_absent();

  /// If `path` is the temporary file of an AtomicFile with a short name, its target.
  static std::optional<std::filesystem::path> target_of(const std::filesystem::path& path);

 private:
  std::filesystem::path target_;
  std::filesystem::path temporary_;
  std::optional<Litter> litter_;  // It is there while the temporary file is.
  File file_{-1, ""};
};

/// A new private folder inside `parent`, removed with all it holds.
class ScratchFolder {
 public:
  explicit ScratchFolder(const std::filesystem::path& parent = std::filesystem::temp_directory_path());

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
  Litter litter_;
};

/// Returns the descriptor of this process that an output's path stands for: 1 for "-", 2 for /dev/stderr, and
/// so on. Such a path is a link to whatever file is open there, which may well be the log of a job.
std::optional<int> named_descriptor(std::filesystem::path path);

std::ifstream open_input(const std::filesystem::path& path);
std::string read_file(const std::filesystem::path& path);
void write_file(const std::filesystem::path& path, std::string_view bytes);
/// Makes the renames inside a folder survive a power cut.
void sync_folder(const std::filesystem::path& folder);

/// "cannot `action` `name`: " and the cause that errno holds.
std::string system_failure(std::string_view action, const std::string& name);

}  // namespace stiffsweep
