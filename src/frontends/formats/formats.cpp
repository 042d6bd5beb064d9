// Recognizes a model's format by its content and its file name, and hands the model to that front end.
#include <algorithm>
#include <sstream>

#include "frontends/cantera/reactor.hpp"
#include "frontends/formats/sbml_module.hpp"
#include "frontends/kpp/reader.hpp"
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
  throw BackendError(name + ": SBML is read by libSBML (on Debian libsbml5, and to build, libsbml5-dev); " +
                     error.what());
}

/// Returns whether the text seems to be Antimony. Antimony writes a reaction as `A -> B; rate`, or with `=>`,
/// and a rule with `:=`. The .ode format has none of these outside its comments.
bool looks_like_antimony(std::string_view text) {
  return std::ranges::any_of(split(text, '\n'), [](const std::string& line) {
    const std::string code = line.substr(0, line.find_first_of("#%\""));
    const std::size_t arrow = std::min(code.find("->"), code.find("=>"));
    return code.find(';', arrow) != std::string::npos || code.find(":=") != std::string::npos ||
           code.starts_with("model ");
  });
}

/// Returns whether a line starts with one of these words, after any blanks and opening braces.
bool has_line_starting(const std::string& text, std::initializer_list<std::string_view> words) {
  for (std::size_t start = 0; (start = text.find_first_not_of(" \t\n{", start)) != text.npos;
       start = text.find('\n', start)) {
    if (std::ranges::any_of(
            words, [&](std::string_view word) { return text.compare(start, word.size(), word) == 0; }))
      return true;
  }
  return false;
}

bool has_extension(const std::string& name, std::initializer_list<std::string_view> extensions) {
  return std::ranges::count(extensions, lower_case(std::filesystem::path(name).extension().string())) > 0;
}

bool is_cantera(const std::string& text, const std::string& name) {
  return has_line_starting(text, {"phases:", "\"phases\""}) || has_extension(name, {".yaml", ".yml"});
}

/// Returns whether the text is a model of KPP. KPP's commands would be comments in the .ode format. So only
/// #DEFVAR is proof by itself, and the other commands count only if the file has one of KPP's extensions.
bool is_kpp(const std::string& text, const std::string& name) {
  const std::string folded = lower_case(text);
  return has_line_starting(folded, {"#defvar"}) ||
         (has_extension(name, {".def", ".kpp", ".eqn"}) &&
          has_line_starting(folded, {"#include", "#model", "#equations"}));
}

/// Returns advice if the text seems to be in a format that another program must convert, and otherwise an
/// empty text.
std::string advice_for_foreign(const std::string& text) {
  const std::string folded = lower_case(text);
  if (has_line_starting(folded, {"elem", "spec", "ther", "reac"}) && has_line_starting(folded, {"end"}) &&
      has_line_starting(folded, {"elements", "elem ", "elem\n", "reactions", "thermo"}))
    return "a Chemkin file, which is not read directly; convert it with Cantera's ck2yaml";
  if (has_line_starting(text, {"ideal_gas("}))
    return "a .cti file, which is not read directly; convert it with Cantera's cti2yaml";
  if (looks_like_antimony(text))
    return "Antimony, which is not supported; have Tellurium or the antimony package convert it to SBML";
  return "";
}

Definition read_ode_or_explain(const std::string& text, const std::string& name,
                               const std::optional<std::filesystem::path>& folder) try {
  return read_ode(text, name, folder);
} catch (const ModelError& error) {
  const std::string advice = advice_for_foreign(text);
  if (advice.empty()) throw;
  throw ModelError(name + ": this looks like " + advice + ". Read as an .ode file, it fails at " +
                   error.what());
}

Definition read_sbml(const std::string& text, const std::string& name,
                     const std::optional<std::filesystem::path>& folder, const Drivers& drivers) {
  Definition model;
  sbml_module(name).function<decltype(stiffsweep_read_sbml)>("stiffsweep_read_sbml")(text, name, folder,
                                                                                     drivers, model);
  // The model's text now includes its submodels, so reading it again needs no folder.
  model.as_driven = [text = model.text, name, drivers](const Drivers& others) {
    const bool is_same = others.followed == drivers.followed && others.has_doses == drivers.has_doses;
    return is_same ? std::nullopt : std::optional(read_sbml(text, name, std::nullopt, others));
  };
  return model;
}

Model read_model(const std::string& text, const std::string& name,
                 const std::optional<std::filesystem::path>& folder, const Options& options) {
  if (is_kpp(text, name)) return Model(read_kpp({text, name, folder}));
  if (is_xml(text)) return Model(read_sbml(text, name, folder, {}));
  if (is_cantera(text, name)) return Model(read_cantera({text, name, folder}, Drivers::of(options)));
  return Model(read_ode_or_explain(text, name, folder));
}

}  // namespace

Model Model::from_file(const std::string& path) { return from_file(path, {}); }

Model Model::from_file(const std::string& path, const Options& options) {
  const std::string text = read_model_text(path);
  return read_model(text, path, std::filesystem::absolute(path).parent_path(), options);
}

Model Model::from_text(std::string_view text, const std::string& name) { return from_text(text, name, {}); }

Model Model::from_text(std::string_view text, const std::string& name, const Options& options) {
  std::istringstream input{std::string(text)};
  return read_model(read_model_text(input, name), name, std::nullopt, options);
}

}  // namespace stiffsweep
