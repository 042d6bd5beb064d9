// Builds the formulas for KPP's standard rate laws, and for its daily curve of the sun.
#pragma once

#include <optional>

#include "frontends/kpp/sections.hpp"
#include "model/term.hpp"

namespace stiffsweep::kpp {

/// Returns the rate constant that the named law gives, or nothing if there is no such law. `air` is the
/// concentration M, which KPP takes to be 1e6 * CFACTOR.
std::optional<Term> apply_rate_law(const std::string& name, const std::vector<Term>& arguments,
                                   Term temperature, double air, const Item& item);

/// Returns the light, from 0 at night to 1 at noon, at a time in seconds since a midnight.
Term sun_at(Term time);

}  // namespace stiffsweep::kpp
