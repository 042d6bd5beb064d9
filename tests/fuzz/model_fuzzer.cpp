// libFuzzer's entry for the model parser: any bytes give a model that can be lowered and differentiated, or
// an InputError.
#include "guards/guards.hpp"
#include "model/derivatives.hpp"
#include "model/removable.hpp"
#include "stiffsweep/error.hpp"
#include "stiffsweep/model.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  using namespace stiffsweep;
  try {
    Definition model = Model::from_text({bytes, size}).definition();
    remove_singularities(model);
    Equations equations = lower(model, {.extends_radicals = true});
    make_guards(equations);
    jacobian(equations.graph, equations.rhs);
    separate_marked_terms(equations);
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
