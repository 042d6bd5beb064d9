// Fills in the description of a problem from its listing.
#include "builtin/description.hpp"

#include <stdexcept>

namespace stiffsweep::builtin {
namespace {

template <class Member>
using Members = std::map<std::string_view, Member Description::*>;

template <class Member, class Listed, class Convert>
void copy_members(const Listed& listed, const Members<Member>& members, Description& description,
                  const Convert& convert) {
  for (const auto& [name, value] : listed) {
    const auto member = members.find(name);
    if (member == members.end())
      throw std::logic_error("the builtin driver does not know the member " + name);
    description.*member->second = convert(value);
  }
}

}  // namespace

Description describe(const Listing& listing, const Routines& routines) {
  if (std::ssize(listing.coefficients.at("c").values) > kernel::most_stages)
    throw std::logic_error("a method has more stages than kernel::most_stages");
  Description result{.plan = listing.plan, .family = listing.family};
#define SS_NAMED(name) {#name, &Description::name},
  copy_members<int>(listing.counts, {SS_COUNTS(SS_NAMED)}, result, std::identity());
  copy_members<bool>(listing.flags, {SS_FLAGS(SS_NAMED)}, result, std::identity());
  copy_members<double>(listing.scalars, {SS_SCALARS(SS_NAMED)}, result, std::identity());
  copy_members<const int*>(listing.tables, {SS_TABLES(SS_NAMED)}, result,
                           [](const std::vector<int>& table) { return table.data(); });
  copy_members<CoefficientView>(listing.coefficients, {SS_COEFFICIENT_TABLES(SS_NAMED)}, result,
                                [](const Listing::CoefficientTable& table) {
                                  return CoefficientView{table.values.data(), static_cast<int>(table.width)};
                                });
  copy_members<Routine>(listing.functions, {SS_FUNCTIONS(SS_NAMED)}, result,
                        [&](const Program& program) { return routines.at(&program); });
#undef SS_NAMED
  return result;
}

}  // namespace stiffsweep::builtin
