// Tells a model's format by its content, and hands it to that front end.
#include <algorithm>
#include <sstream>

#include "frontends/formats/sbml_module.hpp"
#include "frontends/model_text.hpp"
#include "frontends/ode/reader.hpp"
#include "stiffsweep/error.hpp"
#include "stiffsweep/model.hpp"
#include "support/shared_library.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

bool is_xml(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\n");
  return first != text.npos && text[first] == '<';
}

const SharedLibrary& sbml_module(const std::string& name) try {
  return SharedLibrary::module("sbml");
} catch (const BackendError& error) {
  throw BackendError(
      name + ": SBML is read by libSBML (on Debian libsbml5, and to build, libsbml5-dev and libxml2-dev); " +
      error.what());
}

/// Antimony writes a reaction as `A -> B; rate`, or with `=>`, and a rule with `:=`. The .ode format has none
/// of these outside its comments.
bool looks_like_antimony(std::string_view text) {
  return std::ranges::any_of(split(text, '\n'), [](const std::string& line) {
    const std::string code = line.substr(0, line.find_first_of("#%\""));
    const std::size_t arrow = std::min(code.find("->"), code.find("=>"));
    return code.find(';', arrow) != std::string::npos || code.find(":=") != std::string::npos ||
           code.starts_with("model ");
  });
}

Definition read_ode_or_explain(const std::string& text, const std::string& name,
                               const std::optional<std::filesystem::path>& folder) try {
  return read_ode(text, name, folder);
} catch (const ModelError& error) {
  if (!looks_like_antimony(text)) throw;
  throw ModelError(name +
                   ": this looks like Antimony, which is not supported; have Tellurium or the antimony "
                   "package convert it to SBML. Read as an .ode file, it fails at " +
                   error.what());
}

Model read_model(const std::string& text, const std::string& name,
                 const std::optional<std::filesystem::path>& folder) {
  if (!is_xml(text)) return Model(read_ode_or_explain(text, name, folder));
  Definition model;
  sbml_module(name).function<decltype(stiffsweep_read_sbml)>("stiffsweep_read_sbml")(text, name, folder, {},
                                                                                     model);
  // The text holds the submodels by now, and so needs no folder.
  model.as_driven = [text = model.text, name](const Drivers& drivers) {
    Definition driven;
    sbml_module(name).function<decltype(stiffsweep_read_sbml)>("stiffsweep_read_sbml")(text, name, {},
                                                                                       drivers, driven);
    return driven;
  };
  return Model(std::move(model));
}

}  // namespace

Model Model::from_file(const std::string& path) {
  const std::string text = read_model_text(path);
  return read_model(text, path, std::filesystem::absolute(path).parent_path());
}

Model Model::from_text(std::string_view text, const std::string& name) {
  std::istringstream input{std::string(text)};
  return read_model(read_model_text(input, name), name, std::nullopt);
}

}  // namespace stiffsweep
