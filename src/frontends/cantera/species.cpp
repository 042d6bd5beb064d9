// Reads the species of a Cantera file.
#include "frontends/cantera/species.hpp"

#include <algorithm>
#include <cmath>

#include "support/text.hpp"

namespace stiffsweep::cantera {
namespace {

ThermoFit from_nasa7(const std::vector<double>& c) {
  return {.a = {0, 0, c[0], c[1], c[2], c[3], c[4], c[5], c[6]}};
}

ThermoFit from_nasa9(const std::vector<double>& c) {
  ThermoFit fit;
  std::ranges::copy(c, fit.a.begin());
  return fit;
}

/// Converts a Shomate fit, in which cp = A + B t + C t^2 + D t^3 + E/t^2 in J/(mol K), with t = T/1000. Its
/// constant of the enthalpy, F, is in kJ/mol.
ThermoFit from_shomate(const std::vector<double>& c) {
  ThermoFit fit{.a = {c[4] * 1e6, 0, c[0], c[1] * 1e-3, c[2] * 1e-6, c[3] * 1e-9, 0, c[5] * 1e3,
                      c[6] - c[0] * std::log(1e3)}};
  for (double& a : fit.a) a *= 1e3 / gas_constant;
  return fit;
}

ThermoFit read_constant_cp(const Field& thermo) {
  const auto over_r = [&](const char* key, double power_of_temperature) {
    const std::optional<Field> field = thermo.find(key);
    return field ? field->quantity({.quantity = -1, .temperature = power_of_temperature, .energy = 1}) /
                       gas_constant
                 : 0;
  };
  const double t0 = thermo.find("T0") ? thermo["T0"].positive_quantity({.temperature = 1}) : 298.15,
               cp = over_r("cp0", -1);
  return {.a = {0, 0, cp, 0, 0, 0, 0, over_r("h0", 0) - cp * t0, over_r("s0", -1) - cp * std::log(t0)}};
}

std::vector<ThermoFit> read_fits(const Field& thermo) {
  const Field model = thermo["model"];
  if (model.is("constant-cp")) return {read_constant_cp(thermo)};
  if (!model.is("NASA7") && !model.is("NASA9") && !model.is("Shomate"))
    model.fail("the thermo model " + quote(model.text()) +
               " is not supported; NASA7, NASA9, Shomate and constant-cp are");

  const auto convert = model.is("NASA7") ? from_nasa7 : model.is("NASA9") ? from_nasa9 : from_shomate;
  const std::size_t length = model.is("NASA9") ? 9 : 7, most_ranges = model.is("NASA9") ? 20 : 2;
  const std::vector<Field> bounds = thermo["temperature-ranges"].items(2, most_ranges + 1);
  std::vector<ThermoFit> fits;
  for (const Field& row : thermo["data"].items(bounds.size() - 1, bounds.size() - 1)) {
    std::vector<double> coefficients;
    for (const Field& coefficient : row.items(length, length)) coefficients.push_back(coefficient.number());
    const double start = bounds[fits.size()].quantity({.temperature = 1});
    fits.push_back(convert(coefficients));
    fits.back().end = bounds[fits.size()].quantity({.temperature = 1});
    if (fits.back().end < start) bounds[fits.size()].fail("the temperature ranges must not fall");
  }
  return fits;
}

}  // namespace

std::optional<double> standard_atomic_weight(const std::string& symbol) {
  // These are IUPAC's standard and conventional atomic weights, in the selection that Cantera 3.2 has.
  static const std::map<std::string, double> weights = {
      // clang-format off
      {"H", 1.008}, {"He", 4.002602}, {"Li", 6.94}, {"Be", 9.0121831}, {"B", 10.81}, {"C", 12.011},
      {"N", 14.007}, {"O", 15.999}, {"F", 18.998403163}, {"Ne", 20.1797}, {"Na", 22.98976928},
      {"Mg", 24.305}, {"Al", 26.9815384}, {"Si", 28.085}, {"P", 30.973761998}, {"S", 32.06},
      {"Cl", 35.45}, {"Ar", 39.95}, {"K", 39.0983}, {"Ca", 40.078}, {"Sc", 44.955908}, {"Ti", 47.867},
      {"V", 50.9415}, {"Cr", 51.9961}, {"Mn", 54.938043}, {"Fe", 55.845}, {"Co", 58.933194},
      {"Ni", 58.6934}, {"Cu", 63.546}, {"Zn", 65.38}, {"Ga", 69.723}, {"Ge", 72.63}, {"As", 74.921595},
      {"Se", 78.971}, {"Br", 79.904}, {"Kr", 83.798}, {"Rb", 85.4678}, {"Sr", 87.62}, {"Y", 88.90584},
      {"Zr", 91.224}, {"Nb", 92.90637}, {"Mo", 95.95}, {"Ru", 101.07}, {"Rh", 102.90549},
      {"Pd", 106.42}, {"Ag", 107.8682}, {"Cd", 112.414}, {"In", 114.818}, {"Sn", 118.71},
      {"Sb", 121.76}, {"Te", 127.6}, {"I", 126.90447}, {"Xe", 131.293}, {"Cs", 132.90545196},
      {"Ba", 137.327}, {"La", 138.90547}, {"Ce", 140.116}, {"Pr", 140.90766}, {"Nd", 144.242},
      {"Sm", 150.36}, {"Eu", 151.964}, {"Gd", 157.25}, {"Tb", 158.925354}, {"Dy", 162.5},
      {"Ho", 164.930328}, {"Er", 167.259}, {"Tm", 168.934218}, {"Yb", 173.045}, {"Lu", 174.9668},
      {"Hf", 178.49}, {"Ta", 180.94788}, {"W", 183.84}, {"Re", 186.207}, {"Os", 190.23},
      {"Ir", 192.217}, {"Pt", 195.084}, {"Au", 196.96657}, {"Hg", 200.592}, {"Tl", 204.38},
      {"Pb", 207.2}, {"Bi", 208.9804}, {"Th", 232.0377}, {"Pa", 231.03588}, {"U", 238.02891},
      {"D", 2.0141017781}, {"Tr", 3.016049282}, {"E", 0.0005485799088728283}
      // clang-format on
  };
  const auto found = weights.find(symbol);
  return found == weights.end() ? std::nullopt : std::optional(found->second);
}

Species read_species(const Field& entry) {
  const Field thermo = entry["thermo"];
  const std::optional<Field> pressure = thermo.find("reference-pressure");
  Species species{.name = entry["name"].text(),
                  .fits = read_fits(thermo),
                  .fits_include_end = !thermo["model"].is("NASA9"),
                  .reference_pressure = pressure ? pressure->positive_quantity({.pressure = 1}) : atmosphere};
  if (species.name.empty()) entry.fail("a species needs a name");
  for (const auto& [element, count] : entry["composition"].entries()) {
    if (count.number() != 0) species.atoms[element] = count.number();
  }
  // A charge of -1 adds one electron, which is the element E.
  if (const std::optional<Field> charge = entry.find("charge"); charge && charge->number() != 0)
    species.atoms.try_emplace("E", -charge->number());
  return species;
}

SpeciesIndex::SpeciesIndex(const std::vector<Species>& species) {
  for (const Species& one : species) {
    exact_.emplace(one.name, names_.size());
    folded_.emplace(lower_case(one.name), names_.size());
    names_.push_back(one.name);
  }
}

std::optional<std::size_t> SpeciesIndex::find(const std::string& name) const {
  if (const auto found = exact_.find(name); found != exact_.end()) return found->second;
  const std::string folded = lower_case(name);
  return folded_.count(folded) == 1 ? std::optional(folded_.find(folded)->second) : std::nullopt;
}

std::string SpeciesIndex::complain_of(const std::string& name) const {
  return quote(name) + " is not a species of the phase" + suggest(name, names_);
}

}  // namespace stiffsweep::cantera
