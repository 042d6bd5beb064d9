// Screens the XML of a model before libSBML sees it.
#pragma once

#include <string>

namespace stiffsweep::sbml {

/// Returns the text without its notes, annotations and layouts, and declared as UTF-8. Each line keeps its
/// number. Throws a ModelError for entities, for numbers that libSBML would misread, and for nesting that
/// would overflow libSBML's stack.
std::string screen_markup(std::string text, const std::string& file);

}  // namespace stiffsweep::sbml
