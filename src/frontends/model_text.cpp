// Reads the text of a model, whatever its encoding and its line ends are.
#include "frontends/model_text.hpp"

#include <fmt/format.h>

#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/decoder.hpp"
#include "support/files.hpp"

namespace stiffsweep {
namespace {

void check_bytes(std::size_t bytes, const std::string& file) {
  if (bytes > limits::model_bytes)
    throw ModelError(
        fmt::format("{}: a model file may hold at most {} MiB", file, limits::model_bytes >> 20));
}

void refuse_archive(std::istream& input, const std::string& file) {
  std::string start(4, '\0');
  input.read(start.data(), std::ssize(start));
  input.clear();
  input.seekg(0);
  if (start == "PK\3\4")
    throw ModelError(
        file + ": this is a zip archive, as a COMBINE .omex file is; unzip it, and name the SBML file in it");
  if (start.starts_with("\x1F\x8B"))
    throw ModelError(file + ": this file is compressed; unpack it with gunzip");
}

}  // namespace

std::string read_model_text(std::istream& input, const std::string& name) {
  LineDecoder decoder(input, name, limits::model_bytes);
  std::string text;
  for (std::string line; decoder.next(line);) {
    check_bytes(text.size() + line.size(), name);
    text += line + '\n';
  }
  return text;
}

std::string read_model_text(const std::string& path) {
  std::ifstream input = open_input(path);
  if (std::filesystem::is_regular_file(path)) {
    refuse_archive(input, path);
    check_bytes(std::filesystem::file_size(path), path);
  }
  return read_model_text(input, path);
}

}  // namespace stiffsweep
