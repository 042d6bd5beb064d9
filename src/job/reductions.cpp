// Reads the kinds of summary that --reduce offers.
#include "job/reductions.hpp"

#include <vector>

#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {

Reduction Reduction::parse(const std::string& text) {
  using kernel::SummaryKind;
  const Reduction kinds[] = {{"mean", SummaryKind::mean},
                             {"max", SummaryKind::peak},
                             {"min", SummaryKind::negated_peak, /*negates=*/true},
                             {"argmax", SummaryKind::time_of_peak},
                             {"argmin", SummaryKind::time_of_peak, /*negates=*/true},
                             {"integral", SummaryKind::integral},
                             {"above", SummaryKind::time_above},
                             {"crossings", SummaryKind::rises},
                             {"period", SummaryKind::period}};
  std::vector<std::string> names;
  for (const Reduction& kind : kinds) names.push_back(kind.name);
  const std::string context = "--reduce " + quote(text);
  const std::size_t colon = text.find(':');
  if (colon == text.npos) throw InputError(context + ": write KIND:NAME, as in max:v");
  Reduction result = kinds[require_name(trim(text.substr(0, colon)), names, "a kind of summary")];
  std::string_view rest = std::string_view(text).substr(colon + 1);
  if (has_level(result.kind)) {
    const std::size_t at = rest.rfind('@');
    if (at == rest.npos) throw InputError(context + ": give it a level, as in " + result.name + ":v@0.5");
    result.level = require_number(rest.substr(at + 1), context);
    rest = rest.substr(0, at);
  }
  result.quantity = trim(rest);
  return result;
}

}  // namespace stiffsweep
