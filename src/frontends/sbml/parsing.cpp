// Uses libSBML to parse the text of one file.
#include "frontends/sbml/parsing.hpp"

#include <fmt/format.h>
#include <sbml/SBMLTypes.h>

#include "frontends/sbml/markup.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep::sbml {
namespace {

/// Returns whether an error could affect the equations. The other errors are tolerated, since published
/// models have them.
bool bears_on_equations(const SBMLError& error) {
  const std::string& package = error.getPackage();
  if (!(error.isError() || error.isFatal()) || (package != "core" && package != "comp" && !package.empty()))
    return false;
  // Some tools declare the layout package of Level 3 in files of Level 2.
  if (error.getMessage().find("The L3 package 'layout") != std::string::npos ||
      error.getMessage().find("The L3 package 'render") != std::string::npos)
    return false;
  switch (error.getErrorId()) {
    case InvalidMetaidSyntax:
    case InvalidSBOTermSyntax:
    case InvalidUnitIdSyntax:
    case InvalidUnitKind:
    case EmptyListElement:
    case EmptyListOfUnits:
    case EmptyListInReaction:
    case EmptyListInKineticLaw:
    case UnrequiredPackagePresent:
    case RequiredPackagePresent: return false;  // refuse_packages() reports a required package by name.
    default: return true;
  }
}

/// Returns the cause of an error. libSBML's message first quotes the rule of the standard, and its last line
/// says what broke the rule.
std::string cause_of(const SBMLError& error) {
  const std::string message(
      trim(error.getMessage().substr(0, error.getMessage().find_last_not_of(" \n") + 1)));
  const std::size_t last_line = message.rfind('\n');
  const std::string detail(trim(message.substr(last_line + 1)));
  const bool tells_more = !detail.starts_with("Reference:") && detail != error.getShortMessage();
  return error.getShortMessage() + (tells_more ? ": " + detail.substr(0, 300) : "");
}

/// Returns whether some reaction has no kinetic law. That tells a model for flux balance, which has bounds
/// instead of rates, from a kinetic model that uses the package fbc only for annotations.
bool lacks_kinetic_laws(const SBMLDocument& document) {
  const auto* const model = document.getModel();
  for (unsigned i = 0; model && i < model->getNumReactions(); ++i) {
    const KineticLaw* const law = model->getReaction(i)->getKineticLaw();
    if (!law || !law->isSetMath()) return true;
  }
  return false;
}

void refuse_packages(SBMLDocument& document, const std::string& file) {
  const XMLNamespaces& namespaces = *document.getNamespaces();
  for (int i = 0; document.getLevel() >= 3 && i < namespaces.getLength(); ++i) {
    // A package's URI has the form http://www.sbml.org/sbml/level3/version1/PACKAGE/version1.
    const std::string uri = namespaces.getURI(i);
    const std::vector<std::string> parts = split(uri, '/');
    const std::string package = parts.size() == 8 ? parts[6] : namespaces.getPrefix(i);
    if (package == "comp" || package == "layout" || package == "render" || uri.ends_with("/core")) continue;
    const bool is_required = document.isSetPackageRequired(uri) && document.getPackageRequired(uri);
    if (is_required || (package == "fbc" && lacks_kinetic_laws(document))) {
      throw ModelError(
          fmt::format("{}:{}: the SBML package {} is not supported; stiffsweep solves ordinary "
                      "differential and algebraic equations",
                      file, document.getLine(), quote(package)));
    }
  }
}

}  // namespace

void throw_first_error(const SBMLDocument& document, const std::string& file) {
  for (unsigned i = 0; i < document.getNumErrors(); ++i) {
    const SBMLError& error = *document.getError(i);
    if (bears_on_equations(error))
      throw ModelError(fmt::format("{}:{}: {}", file, error.getLine(), cause_of(error)));
  }
}

std::unique_ptr<SBMLDocument> parse(const std::string& text, const std::string& file) {
  std::unique_ptr<SBMLDocument> document(SBMLReader().readSBMLFromString(screen_markup(text, file)));
  // A document without namespaces has an error in its log, which is thrown below.
  if (document->getNamespaces()) refuse_packages(*document, file);
  throw_first_error(*document, file);
  if (!document->getModel()) throw ModelError(file + ": the file holds no model");
  return document;
}

}  // namespace stiffsweep::sbml
