// Manages the files of a model that includes other files.
#include "frontends/model_files.hpp"

#include <fmt/format.h>

#include "frontends/model_text.hpp"
#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

/// In a bundle, each appended file begins with this marker and its path.
constexpr std::string_view bundle_mark = "\n--- # stiffsweep has appended the file ";

}  // namespace

ModelFiles::ModelFiles(const std::string& text, const std::string& name,
                       std::optional<std::filesystem::path> folder)
    : folder_(std::move(folder)),
      main_{"", name, text.substr(0, text.find(bundle_mark))},
      bytes_(main_.text.size()) {
  for (std::size_t mark = main_.text.size(); mark < text.size();) {
    const std::size_t path = mark + bundle_mark.size(),
                      start = std::min(text.find('\n', path), text.size() - 1) + 1;
    mark = std::min(text.find(bundle_mark, start), text.size());
    add(text.substr(path, start - 1 - path), text.substr(start, mark - start));
  }
}

const ModelFiles::File& ModelFiles::add(const std::string& path, std::string text) {
  if ((bytes_ += text.size()) > limits::model_bytes)
    throw ModelError(fmt::format("{}: a model and its files may hold at most {} MiB", main_.name,
                                 limits::model_bytes >> 20));
  const std::string name = std::filesystem::path(main_.name).parent_path() / path;
  return included_[path] = {path, name, std::move(text)};
}

const ModelFiles::File* ModelFiles::find(const std::string& path, const File& includer,
                                         const std::string& place) {
  namespace fs = std::filesystem;
  const fs::path relative = (fs::path(includer.path).parent_path() / path).lexically_normal();
  if (const auto known = included_.find(relative); known != included_.end()) return &known->second;
  if (!folder_) return nullptr;
  std::error_code missing;
  const fs::path root = fs::canonical(*folder_), real = fs::weakly_canonical(root / relative, missing);
  if (missing || path.find('\n') != path.npos) return nullptr;
  if (relative.is_absolute() || real.lexically_relative(root).empty() ||
      *real.lexically_relative(root).begin() == "..")
    throw ModelError(
        fmt::format("{}: {} lies outside the model's folder; copy it beside the model", place, quote(path)));
  return fs::is_regular_file(real, missing) ? &add(relative, read_model_text(real)) : nullptr;
}

const ModelFiles::File& ModelFiles::require(const std::string& path, const File& includer,
                                            const std::string& place) {
  if (const File* const file = find(path, includer, place)) return *file;
  throw ModelError(
      fmt::format("{}: there is no file {}{}", place, quote(path),
                  folder_ ? " beside the model" : "; a model that is given as text cannot include files"));
}

std::string ModelFiles::bundle() const {
  std::string text = main_.text;
  for (const auto& [path, file] : included_) text += fmt::format("{}{}\n{}", bundle_mark, path, file.text);
  return text;
}

}  // namespace stiffsweep
