// Writes results as a Zarr v2 store, and reads them back to resume a run.
//
// A store is a folder with a subfolder for each array, which holds a file for each chunk. A new store is
// built elsewhere, and appears with all its metadata by one rename. A chunk counts as computed only once its
// status file exists. That file is renamed into place only after the chunk's other files are on disk.
#include "stiffsweep/zarr.hpp"

#include <fmt/ranges.h>
#include <zstd.h>

#include <algorithm>
#include <cstring>

#include "io/durable_files.hpp"
#include "io/json.hpp"
#include "io/metadata.hpp"
#include "stiffsweep/error.hpp"
#include "support/files.hpp"
#include "support/threads.hpp"
#include "sweep/chunking.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

namespace fs = std::filesystem;
using Source = ResultArray::Source;
using Existing = ZarrOptions::Existing;

template <class Write>
void advising_to_resume(const Write& write) try {
  write();
} catch (const Error& error) {
  throw Error(fmt::format("{}; the finished chunks are kept, and --resume computes the rest", error.what()));
}

/// Encodes labels for Zarr's vlen-utf8 codec: first their count, then the length and the text of each. Empty
/// labels fill the count up to `padded_size`.
std::string encode_labels(const Column<std::string>& labels, std::size_t size, std::size_t padded_size) {
  std::string bytes;
  const auto append_length = [&](std::size_t length) {
    const auto word = static_cast<std::uint32_t>(length);
    bytes.append(reinterpret_cast<const char*>(&word), sizeof word);
  };
  append_length(padded_size);
  for (std::size_t i = 0; i < padded_size; ++i) {
    append_length(i < size ? labels[i].size() : 0);
    if (i < size) bytes += labels[i];
  }
  return bytes;
}

}  // namespace

class ZarrWriter::Store {
 public:
  Store(const std::string& path, const ZarrOptions& options) : name_(path), options_(options) {
    path_ = fs::weakly_canonical(fs::absolute(path));
    if (!path_.has_filename()) path_ = path_.parent_path();
    if (!fs::is_directory(path_.parent_path()))
      throw InputError("cannot write " + name_ + ": its folder does not exist");
    if (is_occupied()) check_occupant();
  }

  void recall_choices(Options& options) const {
    if (options_.existing == Existing::resume && is_occupied())
      adopt_stored_choices(read_file(path_ / ".zattrs"), options);
  }

  void open(Layout& layout) {
    arrays_ = result_arrays(layout);
    const bool created = (!is_occupied() || options_.existing == Existing::overwrite) && create(layout);
    if (!created) {
      check_occupant();
      layout.chunk_size = check_same_run(read_file(path_ / ".zattrs"), layout, options_.zstd, name_);
      restore_metadata(layout);
      find_leftovers();
      write_coordinates(layout, path_);
    }
    chunking_.emplace(layout);
  }

  bool restore(Chunk& chunk) const {
    const auto present = [&](const ResultArray& array) {
      return !array.is_per_system() || is_whole(file_of(array, chunk), stored_size(array, chunk));
    };
    if (!present(arrays_.back()) || !std::ranges::all_of(arrays_, present)) return false;
    for (const ResultArray& array : arrays_) {
      if (array.field && (array.field->restored || options_.restores_values) && !read(array, chunk))
        return false;
    }
    return std::ranges::all_of(chunk.status,
                               [](Status status) { return static_cast<int>(status) < status_count; });
  }

  /// Writes the chunk's files under temporary names. The returned function waits for the disk, and renames
  /// them.
  Finish prepare(const Chunk& chunk) const {
    const auto data = std::make_shared<DurableFiles>(options_.zstd),
               status = std::make_shared<DurableFiles>(options_.zstd);
    advising_to_resume([&] {
      for (const ResultArray& array : arrays_) {
        if (array.is_per_system()) write_array(array, chunk, array.is_status() ? *status : *data);
      }
    });
    return [data, status] {
      advising_to_resume([&] {
        data->commit();
        status->commit();
      });
    };
  }

 private:
  bool is_occupied() const { return fs::exists(path_) && !(fs::is_directory(path_) && fs::is_empty(path_)); }

  void check_occupant() const {
    const auto text_of = [&](const char* name) {
      return fs::is_regular_file(path_ / name) ? read_file(path_ / name) : "";
    };
    if (!is_our_store(text_of(".zattrs"), text_of(".zmetadata"))) {
      throw InputError(name_ + " exists, and is not a store written by stiffsweep; choose another name");
    }
    if (options_.existing == Existing::refuse)
      throw InputError(name_ + " exists; --resume finishes it, and --overwrite replaces it");
  }

  /// Creates the store. Returns false if another process created it first.
  bool create(const Layout& layout) {
    std::optional<ScratchFolder> scratch;
    try {
      scratch.emplace(path_.parent_path());
    } catch (const Error& error) {
      throw InputError(error.what());
    }
    const fs::path fresh = scratch->path() / "new";
    DurableFiles files;
    for (const ResultArray& array : arrays_) fs::create_directories(fresh / folder_of(array));
    write_coordinates(layout, fresh);
    for (const auto& [file, text] : store_metadata(layout, options_.zstd)) files.add(fresh / file, text);
    files.commit();

    if (options_.existing == Existing::overwrite && is_occupied()) {
      check_occupant();
      fs::rename(path_, scratch->path() / "old");
    }
    std::error_code failure;
    fs::rename(fresh, path_, failure);
    if (failure && !is_occupied()) throw Error(fmt::format("cannot create {}: {}", name_, failure.message()));
    sync_folder(path_.parent_path());
    return !failure;
  }

  /// Rewrites the metadata files that are missing or cut short.
  void restore_metadata(const Layout& layout) const {
    DurableFiles files;
    for (const auto& [name, text] : store_metadata(layout, options_.zstd)) {
      const fs::path file = path_ / name;
      if (fs::is_regular_file(file) && Json::accept(read_file(file))) continue;
      fs::create_directories(file.parent_path());
      files.add(file, text);
    }
    files.commit();
  }

  /// Returns whether the file exists and has not been cut short, for example by an interrupted copy. `size`
  /// is the size of its content before any compression.
  bool is_whole(const fs::path& file, std::size_t size) const {
    std::error_code missing;
    const std::uintmax_t on_disk = fs::file_size(file, missing);
    if (missing || !options_.zstd) return !missing && on_disk == size;
    const std::string frame = read_file(file);
    return ZSTD_findFrameCompressedSize(frame.data(), frame.size()) == frame.size() &&
           ZSTD_getFrameContentSize(frame.data(), frame.size()) == size;
  }

  std::size_t stored_size(const ResultArray& array, const Chunk& chunk) const {
    if (array.source == Source::label)
      return encode_labels(chunk.labels[array.index], chunk.size, chunking_->length()).size();
    return chunking_->length() * array.bytes_of_system(chunk.rows);
  }

  /// Writes the files of the axes, the times and the names of derivatives, except those that are already
  /// whole.
  void write_coordinates(const Layout& layout, const fs::path& store) const {
    for (const ResultArray& array : arrays_) {
      if (array.source == Source::wrt)
        write_names(layout.wrt, store / folder_of(array));
      else if (!array.is_per_system())
        write_coordinate(array, layout, store / folder_of(array));
    }
  }

  void write_names(const std::vector<std::string>& names, const fs::path& folder) const {
    const std::string bytes = encode_labels({.values = names}, names.size(), names.size());
    if (is_whole(folder / "0", bytes.size())) return;
    DurableFiles files(options_.zstd);
    files.add(folder / "0", bytes);
    files.commit();
  }

  /// Writes an axis or the times. An axis may be as long as the sweep, so several threads share its pieces.
  void write_coordinate(const ResultArray& array, const Layout& layout, const fs::path& folder) const {
    const std::vector<double> times = array.source == Source::times ? layout.times() : std::vector<double>();
    const std::uint64_t length = std::min(array.shape[0], coordinate_chunk),
                        pieces = (array.shape[0] - 1) / length + 1;
    const std::size_t threads = std::min<std::uint64_t>(thread_count(layout.options), pieces);
    run_on_threads(threads, 0, [&](std::size_t thread) {
      DurableFiles files(options_.zstd);
      std::vector<double> values(length);
      for (std::uint64_t piece = thread; piece < pieces; piece += threads) {
        if (is_whole(folder / std::to_string(piece), length * sizeof(double))) continue;
        const std::size_t first = piece * length, count = std::min(length, array.shape[0] - first);
        std::fill(values.begin() + static_cast<std::ptrdiff_t>(count), values.end(), 0);
        if (array.source == Source::times)
          std::copy_n(&times[first], count, values.begin());
        else
          layout.sweep.dimensions()[array.index]->read(first, count, std::array{values.data()});
        files.add(folder / std::to_string(piece),
                  {reinterpret_cast<const char*>(values.data()), length * sizeof(double)});
      }
      files.commit();
    });
  }

  /// Notes the temporary files that a killed process may have left. Each is removed only when its chunk is
  /// written here, since until then it may belong to another shard that is still writing it.
  void find_leftovers() {
    for (const ResultArray& array : arrays_) {
      for (const fs::directory_entry& file : fs::directory_iterator(path_ / folder_of(array))) {
        if (const auto target = AtomicFile::target_of(file.path())) leftovers_.emplace(*target, file.path());
      }
    }
  }

  fs::path file_of(const ResultArray& array, const Chunk& chunk) const {
    return path_ / folder_of(array) /
           fmt::format("{}{}{}", fmt::join(chunking_->coordinates(chunk.index), "."),
                       array.is_per_row() ? ".0" : "", array.derivatives > 0 ? ".0" : "");
  }

  void write_array(const ResultArray& array, const Chunk& chunk, DurableFiles& files) const {
    std::error_code ignored;
    for (auto [entry, end] = leftovers_.equal_range(file_of(array, chunk)); entry != end; ++entry)
      fs::remove(entry->second, ignored);
    std::string padded;
    std::vector<double> expanded;
    std::string_view bytes;
    if (array.source == Source::label)
      bytes = padded = encode_labels(chunk.labels[array.index], chunk.size, chunking_->length());
    else
      bytes = array.bytes(chunk, expanded);
    // A chunk at the edge of the grid is stored at full size.
    if (array.source != Source::label && chunk.size < chunking_->length()) {
      padded.assign(bytes).resize(bytes.size() / chunk.size * chunking_->length(), '\xFF');
      bytes = padded;
    }
    files.add(file_of(array, chunk), bytes);
  }

  /// Reads an array's values into the chunk. Returns false if the file is damaged, which makes the chunk
  /// count as missing.
  bool read(const ResultArray& array, Chunk& chunk) const {
    std::string bytes = read_file(file_of(array, chunk));
    const std::size_t cell = array.field->cell_bytes(chunk.rows), expected = stored_size(array, chunk);
    if (options_.zstd) {
      std::string plain(expected, '\0');
      if (ZSTD_decompress(plain.data(), expected, bytes.data(), bytes.size()) != expected) return false;
      bytes = std::move(plain);
    }
    if (bytes.size() != expected) return false;
    std::byte* const target = array.field->data(chunk) + array.index * chunk.size * cell;
    if (array.derivatives == 0)
      std::memcpy(target, bytes.data(), chunk.size * cell);
    else  // With the two lengths exchanged, interleaving undoes itself.
      interleave(reinterpret_cast<const std::byte*>(bytes.data()), chunk.size * cell / sizeof(double),
                 array.derivatives, target);
    return true;
  }

  std::string name_;
  fs::path path_;
  ZarrOptions options_;
  std::vector<ResultArray> arrays_;
  std::optional<Chunking> chunking_;
  std::multimap<fs::path, fs::path> leftovers_;
};

ZarrWriter::ZarrWriter(const std::string& path, const ZarrOptions& options)
    : store_(std::make_unique<Store>(path, options)) {}
ZarrWriter::~ZarrWriter() = default;
void ZarrWriter::recall_choices(Options& options) const { store_->recall_choices(options); }
void ZarrWriter::open(Layout& layout) { store_->open(layout); }
bool ZarrWriter::restore(Chunk& chunk) const { return store_->restore(chunk); }
ZarrWriter::Abilities ZarrWriter::abilities() const {
  return unless_derived<ZarrWriter>({.prepares = true, .any_order = true, .selection_only = true});
}
ZarrWriter::Finish ZarrWriter::prepare(const Chunk& chunk) { return store_->prepare(chunk); }
void ZarrWriter::write(const Chunk& chunk) { store_->prepare(chunk)(); }

}  // namespace stiffsweep
