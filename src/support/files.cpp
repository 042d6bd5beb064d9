// Reads and writes files, so that an output appears either whole or not at all.
#include "support/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <random>
#include <sstream>
#include <utility>

#include "stiffsweep/error.hpp"

namespace stiffsweep {

namespace fs = std::filesystem;

namespace {

std::string random_digits() {
  std::random_device entropy;
  return fmt::format("{:08x}{:08x}", entropy(), entropy());
}

}  // namespace

std::optional<int> named_descriptor(fs::path path) {
  if (path == "-") return STDOUT_FILENO;
  constexpr int most_links = 8;
  std::error_code ignored;
  for (int link = 0; link < most_links && fs::is_symlink(path, ignored); ++link) {
    const fs::path folder = fs::absolute(path).parent_path();
    if (fs::canonical(folder, ignored) == fs::weakly_canonical("/proc/self/fd", ignored))
      return std::stoi(path.filename());
    path = folder / fs::read_symlink(path, ignored);
  }
  return std::nullopt;
}

std::string system_failure(std::string_view action, const std::string& name) {
  return fmt::format("cannot {} {}: {}", action, name, std::generic_category().message(errno));
}

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(name_, other.name_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

File File::scratch() {
  std::string path = fs::temp_directory_path() / "stiffsweep-XXXXXX";
  const int descriptor = mkostemp(path.data(), O_CLOEXEC);
  if (descriptor < 0) throw Error(system_failure("create", path));
  unlink(path.c_str());
  return {descriptor, "a scratch file in " + fs::temp_directory_path().string()};
}

void File::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) throw Error(system_failure("write", name_));
    bytes.remove_prefix(written);
  }
}

void File::read_at(std::uint64_t offset, void* bytes, std::size_t size) const {
  for (std::size_t done = 0; done < size;) {
    const ssize_t got =
        pread(descriptor_, static_cast<char*>(bytes) + done, size - done, static_cast<off_t>(offset + done));
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0) throw Error(system_failure("read", name_));
    done += got;
  }
}

void File::sync() const {
  if (fsync(descriptor_) != 0 && errno != EINVAL) throw Error(system_failure("write", name_));
}

void File::close() {
  if (::close(std::exchange(descriptor_, -1)) != 0 && errno != EINTR)
    throw Error(system_failure("write", name_));
}

AtomicFile::AtomicFile(const fs::path& target) : target_(target) {
  const auto adopt = [&](int descriptor, const std::string& name) {
    if (descriptor < 0) throw InputError(system_failure("write", name));
    file_ = File(descriptor, name);
  };
  if (const std::optional<int> descriptor = named_descriptor(target)) {
    adopt(fcntl(*descriptor, F_DUPFD_CLOEXEC, 0),
          *descriptor == STDOUT_FILENO ? "standard output" : target.string());
    return;
  }
  struct stat existing {};
  const bool exists = stat(target.c_str(), &existing) == 0;
  if (!target.has_filename() ||
      (exists && (!S_ISREG(existing.st_mode) || access(target.c_str(), W_OK) != 0))) {
    adopt(open(target.c_str(), O_WRONLY | O_CLOEXEC), target);
    return;
  }
  if (exists) target_ = fs::canonical(target);  // Replace what a link points to, not the link.
  temporary_ = target_.parent_path() /
               fmt::format(".{}.{}.partial", target_.filename().string().substr(0, 200), random_digits());
  litter_.emplace([path = temporary_] { unlink(path.c_str()); });
  adopt(open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666), target);
  if (exists) fchmod(file_.descriptor(), existing.st_mode & 0777);
}

std::optional<fs::path> AtomicFile::target_of(const fs::path& path) {
  if (path.extension() != ".partial") return std::nullopt;
  return path.parent_path() / path.stem().stem().string().substr(1);
}

void AtomicFile::set_aside() {
  if (temporary_.empty()) return;
  sync_file_range(file_.descriptor(), 0, 0, SYNC_FILE_RANGE_WRITE);
  file_.close();
}

void AtomicFile::sync() const {
  if (file_.descriptor() >= 0) return file_.sync();
  const File again(open(temporary_.c_str(), O_RDONLY | O_CLOEXEC), target_);
  if (again.descriptor() < 0) throw Error(system_failure("write", target_));
  again.sync();
}

bool AtomicFile::commit_if_absent() {
  if (temporary_.empty() || link(temporary_.c_str(), target_.c_str()) != 0) return false;
  litter_.reset();
  temporary_.clear();
  return true;
}

void AtomicFile::commit() {
  if (temporary_.empty()) return;
  if (rename(temporary_.c_str(), target_.c_str()) != 0) throw Error(system_failure("write", target_));
  litter_->release();
  temporary_.clear();
}

ScratchFolder::ScratchFolder(const fs::path& parent)
    : path_(parent / (".stiffsweep-" + random_digits())), litter_([path = path_] {
        std::error_code ignored;
        fs::remove_all(path, ignored);
      }) {
  if (mkdir(path_.c_str(), 0700) == 0) return;
  const std::string failure = system_failure("create a folder in", parent);
  litter_.release();
  throw Error(failure);
}

std::ifstream open_input(const fs::path& path) {
  std::ifstream stream(path, std::ios::binary);
  if (!stream) throw InputError(system_failure("read", path));
  if (fs::is_directory(path)) throw InputError(fmt::format("cannot read {}: it is a folder", path.string()));
  return stream;
}

std::string read_file(const fs::path& path) {
  std::ostringstream bytes;
  bytes << open_input(path).rdbuf();
  return std::move(bytes).str();
}

void write_file(const fs::path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

void sync_folder(const fs::path& folder) {
  const File file(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), folder);
  if (file.descriptor() < 0) throw Error(system_failure("open", folder));
  file.sync();
}

}  // namespace stiffsweep
