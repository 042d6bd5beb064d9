// libFuzzer's entry for all formats of models: any bytes give a model that can be lowered and
// differentiated, or an InputError.
#include <sstream>

#include "frontends/formats/sbml_module.hpp"
#include "frontends/model_text.hpp"
#include "guards/guards.hpp"
#include "model/removable.hpp"
#include "model/sensitivities.hpp"
#include "stiffsweep/error.hpp"
#include "stiffsweep/model.hpp"

namespace stiffsweep {
namespace {

/// The reader of SBML is linked in here, and is no module.
Definition read_either(const std::string& bytes) {
  std::istringstream input(bytes);
  const std::string text = read_model_text(input, "model");
  const std::size_t first = text.find_first_not_of(" \t\n");
  if (first == text.npos || text[first] != '<') return Model::from_text(bytes).definition();
  Definition model;
  stiffsweep_read_sbml(text, "model", std::nullopt, {}, model);
  return model;
}

}  // namespace
}  // namespace stiffsweep

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  using namespace stiffsweep;
  try {
    Definition model = read_either({bytes, size});
    remove_singularities(model);
    Equations equations = lower(model, {.is_guarded = true}), differentiated = equations;
    make_guards(equations);
    jacobian(equations.graph, equations.rhs);
    add_sensitivities(differentiated, {.directions = {{.initial_state = 0}},
                                       .has_given_start = std::vector<bool>(differentiated.differential),
                                       .columns = {0}});
    separate_marked_terms(equations);
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
