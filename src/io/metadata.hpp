// Writes and checks the JSON that describes a run and its arrays. It makes up the metadata files of a Zarr
// store, and the attributes of Python's Dataset.
#pragma once

#include <map>

#include "io/arrays.hpp"

namespace stiffsweep {

/// The version of a store's layout. Raise it, and add a migration, whenever stores would be read differently.
constexpr int store_format = 1;

/// An axis or the times are cut into pieces of this many values.
constexpr std::uint64_t coordinate_chunk = 1 << 20;

/// Returns JSON with the version of the format, the model's text, the sweep, the options, the program's
/// version and the back end.
std::string run_attributes(const Layout& layout);
/// Returns JSON that says what each code of the status means.
std::string status_attributes();

/// Returns the name of the array's folder. Characters that are unsafe in a path, which a label's name may
/// hold, are written as %XX.
std::string folder_of(const ResultArray& array);

/// Returns the text of each metadata file, keyed by its path in the store.
std::map<std::string, std::string> store_metadata(const Layout& layout, bool zstd);

/// Returns whether `attributes` are the root attributes of one of our stores. If they are not valid JSON, the
/// copy of them in the `consolidated` metadata decides.
bool is_our_store(const std::string& attributes, const std::string& consolidated);

/// Makes the options continue the run that a store's root attributes record. If they leave the back end or
/// the method open, they get those of the store.
void adopt_stored_choices(const std::string& attributes, Options& options);

/// Returns the store's chunk size. If the store holds a different run, throws an InputError that names the
/// difference.
std::uint64_t check_same_run(const std::string& attributes, const Layout& layout, bool zstd,
                             const std::string& path);

}  // namespace stiffsweep
