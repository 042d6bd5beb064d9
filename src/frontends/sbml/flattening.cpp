// Uses libSBML to flatten the submodels of the comp package into one model.
#include "frontends/sbml/flattening.hpp"

#include <fmt/format.h>
#include <sbml/SBMLTypes.h>
#include <sbml/conversion/ConversionProperties.h>
#include <sbml/packages/comp/common/CompExtensionTypes.h>
#include <sbml/packages/comp/util/SBMLResolverRegistry.h>
#include <sbml/packages/comp/util/SBMLUri.h>

#include "frontends/model_text.hpp"
#include "frontends/sbml/parsing.hpp"
#include "stiffsweep/error.hpp"
#include "support/process.hpp"
#include "support/text.hpp"

namespace stiffsweep::sbml {
namespace {

namespace fs = std::filesystem;

/// Reads the files of submodels for libSBML, from the model's folder or from below it. While ResolvingBy has
/// installed this resolver, libSBML has no other way to read files.
class FolderResolver : public SBMLResolver {
 public:
  struct Record {
    std::size_t files = 0;
    /// The first error is kept here, since libSBML would leak memory if an exception passed through it.
    std::string problem;
  };

  FolderResolver(std::optional<fs::path> folder, Record& record)
      : folder_(std::move(folder)), record_(&record) {}

  SBMLResolver* clone() const override { return new FolderResolver(*this); }

  SBMLDocument* resolve(const std::string& uri, const std::string& base) const override try {
    constexpr std::size_t most_files = 200;
    if (++record_->files > most_files)
      throw ModelError("the files of the submodels refer to each other without end");
    const fs::path path = locate(uri, base);
    std::unique_ptr<SBMLDocument> document = parse(read_model_text(path), path);
    document->setLocationURI(location_of(path));
    return document.release();
  } catch (const std::exception& error) {
    if (record_->problem.empty()) record_->problem = error.what();
    return nullptr;
  }

  SBMLUri* resolveUri(const std::string& uri, const std::string& base) const override try {
    return new SBMLUri(location_of(locate(uri, base)));
  } catch (const std::exception& error) {
    if (record_->problem.empty()) record_->problem = error.what();
    return nullptr;
  }

  /// Returns the URI of a file. It is relative to the model's folder, so that the folder's own name need not
  /// survive libSBML's parsing of URIs.
  std::string location_of(const fs::path& path) const {
    return "file:" + path.lexically_relative(fs::canonical(*folder_)).string();
  }

 private:
  fs::path locate(const std::string& uri, const std::string& base) const {
    const auto path_of = [](const std::string& text) {
      return fs::path(text.starts_with("file:") ? text.substr(5) : text);
    };
    if (!folder_) throw ModelError("a model that is given as text cannot read " + quote(uri));
    const fs::path root = fs::canonical(*folder_);
    const fs::path path = fs::weakly_canonical(root / path_of(base).parent_path() / path_of(uri));
    const bool is_inside = *path.lexically_relative(root).begin() != "..";
    if (path_of(uri).string().find(':') != std::string::npos || !is_inside)
      throw ModelError("a submodel must come from a file in the model's folder, which " + quote(uri) +
                       " is not");
    if (!fs::is_regular_file(path))
      throw ModelError("the submodel's file " + quote(uri) + " is not in the model's folder");
    return path;
  }

  std::optional<fs::path> folder_;
  Record* record_;
};

/// Installs a resolver in the place of libSBML's own, for as long as this object lives. The resolvers belong
/// to the whole process, so it restores them afterwards.
class ResolvingBy {
 public:
  explicit ResolvingBy(const SBMLResolver& resolver) {
    while (registry_.getNumResolvers() > 0) {
      others_.emplace_back(registry_.getResolverByIndex(0));  // This returns a copy, which the caller owns.
      registry_.removeResolver(0);
    }
    registry_.addResolver(&resolver);
  }
  ResolvingBy(const ResolvingBy&) = delete;
  ResolvingBy& operator=(const ResolvingBy&) = delete;
  ~ResolvingBy() {
    registry_.removeResolver(0);
    for (const auto& other : others_) registry_.addResolver(other.get());
  }

 private:
  SBMLResolverRegistry& registry_ = SBMLResolverRegistry::getInstance();
  std::vector<std::unique_ptr<SBMLResolver>> others_;
};

/// Refuses the models that libSBML's flattening would not survive. For example, ten models that each hold ten
/// instances of the next expand to billions of instances.
class FlatteningCheck {
 public:
  explicit FlatteningCheck(const std::string& file) : file_(file) {}

  /// Checks a model and its submodels. `converted` says whether a conversion factor of time or extent applies
  /// to the model.
  void add(::Model& model, std::size_t depth = 0, bool converted = false) {
    constexpr std::size_t most_elements = 20'000, most_instances = 2'000, deepest = 50;
    const std::unique_ptr<List> elements(model.getAllElements());
    elements_ += elements->getSize();
    if (depth > deepest)
      throw ModelError(file_ + ": the submodels contain themselves, or are nested too deeply");
    if (depth > 0 && (elements_ > most_elements || ++instances_ > most_instances))
      throw ModelError(fmt::format("{}: the submodels expand to more than {} elements, or {} instances",
                                   file_, most_elements, most_instances));
    while (elements->getSize() > 0) check_formula(*static_cast<SBase*>(elements->remove(0)), converted);
    auto* const parts = dynamic_cast<CompModelPlugin*>(model.getPlugin("comp"));
    for (unsigned i = 0; parts && i < parts->getNumSubmodels(); ++i) {
      auto& library = dynamic_cast<CompSBMLDocumentPlugin&>(*model.getSBMLDocument()->getPlugin("comp"));
      const Submodel& part = *parts->getSubmodel(i);
      SBase* const source = library.getModel(part.getModelRef());
      auto* const external = dynamic_cast<ExternalModelDefinition*>(source);
      // A missing submodel is skipped here, since the flattening reports it.
      if (auto* const inner = external ? external->getReferencedModel() : dynamic_cast<::Model*>(source))
        add(*inner, depth + 1,
            converted || part.isSetTimeConversionFactor() || part.isSetExtentConversionFactor());
    }
  }

 private:
  void check_formula(const SBase& element, bool converted) const {
    const auto fail = [&](const char* flaw) {
      throw ModelError(
          fmt::format("{}:{}: this {} {}", file_, element.getLine(), element.getElementName(), flaw));
    };
    const bool is_converted =
        converted && (dynamic_cast<const KineticLaw*>(&element) || dynamic_cast<const Rule*>(&element) ||
                      dynamic_cast<const Delay*>(&element));
    if (is_converted && !element.isSetMath())
      fail("needs a formula, since its submodel has a conversion factor");
    std::vector<const ASTNode*> pending;
    if (element.getMath()) pending.push_back(element.getMath());
    while (!pending.empty()) {
      const ASTNode& node = *pending.back();
      pending.pop_back();
      const bool is_reference =
          node.getType() == AST_NAME || node.getType() == AST_FUNCTION || node.isUnknown();
      if (is_reference && !node.getName()) fail("has a formula with an empty part");
      for (unsigned i = 0; i < node.getNumChildren(); ++i) pending.push_back(node.getChild(i));
    }
  }

  const std::string& file_;
  std::size_t elements_ = 0, instances_ = 0;
};

}  // namespace

bool flatten(SBMLDocument& document, const std::string& file, const std::optional<fs::path>& folder) {
  FolderResolver::Record record;
  const ResolvingBy resolving(FolderResolver(folder, record));
  const auto throw_problem = [&] {
    if (!record.problem.empty()) throw ModelError(file + ": " + record.problem);
  };
  document.getErrorLog()->clearLog();
  FlatteningCheck(file).add(*document.getModel());
  throw_problem();

  ConversionProperties properties;
  properties.addOption("flatten comp", true);
  properties.addOption("performValidation", false);
  properties.addOption("abortIfUnflattenable", "none");
  const auto convert = [&] { return document.convert(properties); };
  // libSBML crashes on some broken references, so the flattening is first tried in a child process. Its own
  // validation of the references is no help, since that would flatten them too.
  if (would_crash(convert)) {
    throw ModelError(file +
                     ": libSBML cannot flatten the submodels; check that each port, replacement and deletion "
                     "refers to an element that is there");
  }
  const int outcome = convert();
  throw_problem();
  if (outcome == LIBSBML_OPERATION_SUCCESS) return record.files > 0;
  document.getErrorLog()->removeAll(CompModelFlatteningFailed);  // This error only says that others follow.
  throw_first_error(document, file);
  throw ModelError(file + ": libSBML cannot flatten the submodels");
}

}  // namespace stiffsweep::sbml
