// The JSON that describes a run and its arrays: the files of a Zarr store, and a Dataset's attributes.
#pragma once

#include <map>

#include "io/arrays.hpp"

namespace stiffsweep {

/// Raised, with a migration, whenever stores would be read differently.
constexpr int store_format = 1;

/// An axis or the times are cut into pieces of this many values.
constexpr std::uint64_t coordinate_chunk = 1 << 20;

/// The format version, the model's text, the sweep, the options, the program's version and the back end.
std::string run_attributes(const Layout& layout);
/// What each code of the status means.
std::string status_attributes();

/// The array's folder. A label's name may hold characters that a path must not.
std::string folder_of(const ResultArray& array);

/// By their paths in the store.
std::map<std::string, std::string> store_metadata(const Layout& layout, bool zstd);

/// Whether the text is the root attributes of one of our stores.
/// The `consolidated` metadata decide where the root's attributes are damaged.
bool is_our_store(const std::string& attributes, const std::string& consolidated);

/// Where the options leave the back end or the method open, sets those that a store's root attributes record.
void adopt_stored_choices(const std::string& attributes, Options& options);

/// Returns the store's chunk size. Throws an InputError that names the difference, if it holds another run.
std::uint64_t check_same_run(const std::string& attributes, const Layout& layout, bool zstd,
                             const std::string& path);

}  // namespace stiffsweep
