// Reads and writes files, so that an output appears either whole or not at all. Each error names the path and
// the cause.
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

  /// Creates an unnamed file in the temporary folder. The file disappears when it is closed.
  static File scratch();

  void write(std::string_view bytes) const;
  void read_at(std::uint64_t offset, void* bytes, std::size_t size) const;
  void sync() const;
  /// Closes the file, and throws if that fails. Some file systems report a failed write only at this point.
  void close();
  int descriptor() const { return descriptor_; }

 private:
  int descriptor_;
  std::string name_;
};

/// Writes to a temporary file beside its target, and replaces the target with it at commit(). Without a
/// commit, the target stays untouched. A target that cannot be replaced, such as a pipe, a device or one of
/// the process's own descriptors, is written directly.
class AtomicFile {
 public:
  /// Throws InputError if the path cannot be written.
  explicit AtomicFile(const std::filesystem::path& target);

  void write(std::string_view bytes) const { file_.write(bytes); }
  /// Ends the writing, and lets the disk start on the data before sync() waits for it. This frees the
  /// descriptor, so any number of files can be set aside at once.
  void set_aside();
  void sync() const;
  void commit();
  /// Commits the file, unless the target exists or the file system has no hard links. In those cases it does
  /// nothing and returns false.
  bool commit_if_absent();

  /// Returns the target that a temporary file of an AtomicFile was meant for, or nothing if `path` is no such
  /// file. The result is right for target names of up to 200 bytes, since a temporary name holds no more.
  static std::optional<std::filesystem::path> target_of(const std::filesystem::path& path);

 private:
  std::filesystem::path target_;
  std::filesystem::path temporary_;
  std::optional<Litter> litter_;  // This is set for as long as the temporary file exists.
  File file_{-1, ""};
};

/// Creates a private folder inside `parent`. The destructor removes the folder with all that it holds.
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

/// Returns the message "cannot ACTION NAME: CAUSE", where the cause is taken from errno.
std::string system_failure(std::string_view action, const std::string& name);

}  // namespace stiffsweep
