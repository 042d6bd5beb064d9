// Reads the text of a model into one libSBML document, with any submodels flattened.
#include "frontends/sbml/document.hpp"

#include <sbml/SBMLTypes.h>

#include <mutex>

#include "frontends/sbml/flattening.hpp"
#include "frontends/sbml/parsing.hpp"
#include "stiffsweep/error.hpp"
#include "support/forks.hpp"

namespace stiffsweep::sbml {

Document read_document(const std::string& text, const std::string& file,
                       const std::optional<std::filesystem::path>& folder) try {
  static ForkSafeMutex mutex;  // libSBML's registries are not thread-safe.
  const std::lock_guard lock(mutex);
  Document document{parse(text, file), text};
  if (document.sbml->isPackageEnabled("comp") && flatten(*document.sbml, file, folder))
    document.text = SBMLWriter().writeSBMLToStdString(document.sbml.get());
  return document;
} catch (const SBMLConstructorException&) {
  throw ModelError(file + ": the level, the version and the namespace of the SBML do not go together");
}

}  // namespace stiffsweep::sbml
