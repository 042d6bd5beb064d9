// The JSON files of a Zarr store.
#pragma once

#include <map>
#include <optional>

#include "io/arrays.hpp"

namespace stiffsweep {

/// An axis or the times are cut into pieces of this many values.
constexpr std::uint64_t coordinate_chunk = 1 << 20;

/// The array's folder. A label's name may hold characters that a path must not.
std::string folder_of(const ResultArray& array);

/// By their paths in the store.
std::map<std::string, std::string> store_metadata(const Layout& layout, bool zstd);

/// Whether the text is the root attributes of one of our stores.
bool is_our_store(const std::string& attributes);

/// Returns the store's chunk size. Throws an InputError that names the difference, if it holds another run.
std::uint64_t check_same_run(const std::string& attributes, const Layout& layout, bool zstd,
                             const std::string& path);

}  // namespace stiffsweep
