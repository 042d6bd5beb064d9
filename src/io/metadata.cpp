// Writes and checks the JSON that describes a run and its arrays.
#include "io/metadata.hpp"

#include <fmt/format.h>

#include "io/json.hpp"
#include "job/option_table.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"
#include "support/version.hpp"
#include "sweep/chunking.hpp"
#include "sweep/dimension.hpp"
#include "sweep/names.hpp"

namespace stiffsweep {
namespace {

using Source = ResultArray::Source;

Json describe_run(const Layout& layout) {
  Json options = Json::object(), settings = Json::object(), dimensions = Json::array();
  for (const OptionEntry& entry : option_table()) {
    // Threads and devices are left out: they differ between the processes that write one store.
    if (const std::string value = entry.print(layout.options); entry.affects_results && !value.empty())
      options[entry.name] = value;
  }
  const InputNames names(layout.model);
  for (const auto& [name, value] : layout.sweep.settings())
    settings[names.column(names.require(name))] = value;
  for (const auto& dimension : layout.sweep.dimensions()) dimensions.push_back(dimension->description);
  return {{"stiffsweep_format", store_format},
          {"stiffsweep_version", program_version},
          {"backend", name_of(layout.options.backend)},
          {"model", layout.model.text()},
          {"options", options},
          {"set", settings},
          {"sweep", dimensions}};
}

Json describe_status() {
  std::vector<std::string> meanings;
  Json values = Json::array();
  for (int code = 0; code < status_count; ++code) {
    values.push_back(code);
    meanings.emplace_back(name_of(static_cast<Status>(code)));
  }
  return {{"flag_values", values}, {"flag_meanings", join(meanings, " ")}};
}

struct Encoding {
  const char* dtype;  ///< The type of an element, in NumPy's notation.
  /// A value that was never computed reads as this. For the status it is a code that no status has.
  Json fill;
  Json filters;
};

Encoding encoding_of(const ResultArray& array) {
  if (array.is_text()) return {.dtype = "|O", .filters = Json::array({{{"id", "vlen-utf8"}}})};
  switch (array.type()) {
    case ResultField::Type::integer: return {.dtype = "<i8", .fill = -1};
    case ResultField::Type::code: return {.dtype = "|u1", .fill = 255};
    case ResultField::Type::real: break;
  }
  return {.dtype = "<f8", .fill = "NaN"};
}

Json describe_array(const ResultArray& array, const Layout& layout, bool zstd) {
  std::vector<std::uint64_t> chunks = Chunking(layout).shape();
  if (array.is_per_row()) chunks.push_back(layout.rows());
  if (array.derivatives > 0) chunks.push_back(array.derivatives);
  if (!array.is_per_system()) chunks = {std::min(array.shape[0], coordinate_chunk)};
  const Encoding encoding = encoding_of(array);
  return {{"zarr_format", 2},
          {"shape", array.shape},
          {"chunks", chunks},
          {"dtype", encoding.dtype},
          {"order", "C"},
          {"fill_value", encoding.fill},
          {"filters", encoding.filters},
          {"compressor", zstd ? Json{{"id", "zstd"}, {"level", 1}} : Json()}};
}

std::string first_different_line(const std::string& stored, const std::string& current) {
  const std::vector<std::string> a = split(stored, '\n'), b = split(current, '\n');
  const auto [left, right] = std::ranges::mismatch(a, b);
  if (left == a.end() && right == b.end()) return "";
  return fmt::format("line {} of the model was {}, and is now {}", left - a.begin() + 1,
                     quote(left == a.end() ? "" : *left), quote(right == b.end() ? "" : *right));
}

std::string difference(const Json& stored, const Json& current) {
  if (std::string line = first_different_line(stored.at("model"), current.at("model")); !line.empty())
    return line;
  for (const OptionEntry& entry : option_table()) {
    // If the store does not record an option, as when the option is newer than the store, it had its default.
    const std::string fallback = entry.print({});
    const std::string was = stored.at("options").value(entry.name, fallback),
                      is = current.at("options").value(entry.name, fallback);
    if (entry.affects_results && was != is) {
      return fmt::format("--{} was {}, and is now {}", entry.name, was.empty() ? "not given" : was,
                         is.empty() ? "not given" : is);
    }
  }
  for (const char* key : {"sweep", "set", "compression"}) {
    if (stored.at(key) != current.at(key))
      return fmt::format("--{} was {}, and is now {}", key, stored.at(key).dump(), current.at(key).dump());
  }
  return "";
}

Json root_attributes(const Layout& layout, bool zstd) {
  Json attributes = describe_run(layout);
  attributes["chunk_size"] = layout.chunk_size;
  attributes["compression"] = zstd ? "zstd" : "none";
  return attributes;
}

}  // namespace

std::string run_attributes(const Layout& layout) { return dump(describe_run(layout)); }
std::string status_attributes() { return dump(describe_status()); }

std::string folder_of(const ResultArray& array) {
  std::string folder;
  for (const char c : array.name) {
    const bool unsafe = std::string_view("/\\% ").find(c) != std::string_view::npos ||
                        (c == '.' && folder.empty()) || (c >= 0 && c < ' ');
    folder += unsafe ? fmt::format("%{:02X}", static_cast<int>(c)) : std::string(1, c);
  }
  return folder;
}

std::map<std::string, std::string> store_metadata(const Layout& layout, bool zstd) {
  const std::vector<ResultArray> arrays = result_arrays(layout);
  std::vector<std::string> coordinates;
  for (const ResultArray& array : arrays) {
    if (array.source == Source::swept || array.source == Source::label || array.source == Source::row_times)
      coordinates.push_back(folder_of(array));
  }
  Json files = {{".zgroup", {{"zarr_format", 2}}}, {".zattrs", root_attributes(layout, zstd)}};
  for (const ResultArray& array : arrays) {
    Json attributes = array.is_status() ? describe_status() : Json::object();
    attributes["_ARRAY_DIMENSIONS"] = array.dimensions;
    std::vector<std::string> own = coordinates;
    if (!array.is_per_row()) std::erase(own, "t");
    if (!array.is_coordinate() && !own.empty()) attributes["coordinates"] = join(own, " ");
    files[folder_of(array) + "/.zattrs"] = attributes;
    files[folder_of(array) + "/.zarray"] = describe_array(array, layout, zstd);
  }
  std::map<std::string, std::string> texts = {
      {".zmetadata", dump({{"zarr_consolidated_format", 1}, {"metadata", files}})}};
  for (const auto& file : files.items()) texts[file.key()] = dump(file.value());
  return texts;
}

bool is_our_store(const std::string& attributes, const std::string& consolidated) {
  const Json root = Json::parse(attributes, nullptr, false);
  if (!root.is_discarded()) return root.contains("stiffsweep_format");
  return Json::parse(consolidated, nullptr, false)
      .contains(Json::json_pointer("/metadata/.zattrs/stiffsweep_format"));
}

void adopt_stored_choices(const std::string& attributes, Options& options) {
  // Damaged attributes are ignored here, since check_same_run() reports them.
  const Json stored = Json::parse(attributes, nullptr, false);
  const auto adopt = [&](const char* name) {
    const Json::json_pointer place("/options/" + std::string(name));
    if (stored.contains(place) && stored[place].is_string())
      options.set(name, stored[place].get<std::string>());
  };
  if (options.backend == Backend::automatic) adopt("backend");
  if (options.method == "auto") adopt("method");
  // A store of release 0.2 may record an atol that was scaled to the model although the user gave 1e-9. Such
  // a store is finished with the same scaling.
  const Json::json_pointer atol("/options/atol");
  if (stored.contains(atol) && stored[atol].is_string() &&
      parse_number(split(stored[atol].get<std::string>(), ',').front()) != options.atol)
    options.atol_is_chosen = false;
  // A store that was begun in floats is finished in floats, even where a new run would change to doubles.
  const Json::json_pointer precision("/options/precision");
  options.keeps_floats = stored.contains(precision) && stored[precision] == "f32";
}

std::uint64_t check_same_run(const std::string& attributes, const Layout& layout, bool zstd,
                             const std::string& path) try {
  const Json stored = Json::parse(attributes);
  if (stored.at("stiffsweep_format").get<int>() > store_format) {
    throw InputError(fmt::format("{} was written by stiffsweep {}, in a newer format than this version reads",
                                 path, stored.value("stiffsweep_version", "")));
  }
  if (const std::string what = difference(stored, root_attributes(layout, zstd)); !what.empty()) {
    throw InputError(fmt::format("{} holds a different run: {}", path, what));
  }
  return stored.at("chunk_size");
} catch (const Json::exception& error) {
  throw InputError(fmt::format("the attributes of {} are damaged: {}", path, error.what()));
}

}  // namespace stiffsweep
