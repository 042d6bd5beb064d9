// Resolves the rows of doses against a model.
#pragma once

#include <unordered_map>

#include "frontends/ode/cell_formula.hpp"
#include "model/definition.hpp"
#include "sweep/record_table.hpp"

namespace stiffsweep {

/// The doses of one row. Its numbers are data, and only its formulas become code. A time, a duration or an
/// interval is the sum of its number and its formula, which is Graph::zero if the cell holds none.
struct Regimen {
  std::size_t state;
  NodeId unit;  ///< An amount of 1 adds this to the state.
  double amount, time, duration, every;
  double count;  ///< It is infinite for doses that go on until the end.
  NodeId shift = Graph::zero, duration_formula = Graph::zero, every_formula = Graph::zero;
  bool is_delayed = false;  ///< The shift is the delay of a record, and so may not be negative.

  /// Whether any of its times depends on the parameters.
  bool is_timed() const {
    return shift != Graph::zero || duration_formula != Graph::zero || every_formula != Graph::zero;
  }
};

class RegimenReader {
 public:
  explicit RegimenReader(Definition& model);

  /// Both throw an InputError that names the row.
  Regimen of_dose(const Dose& dose, std::size_t row);
  Regimen of_record(const RecordTable& table, std::size_t row);

 private:
  using CellFormula = ode::CellFormula;
  struct Cells {
    CellFormula time, duration, every, rate, amount;
  };

  const CellFormula& formula(const std::string& text);
  CellFormula formula(const RecordTable& table, RecordTable::Cell cell);
  const NamedQuantity& compartment(const RecordTable& table, RecordTable::Cell cell);
  Regimen resolve(const NamedQuantity& target, Cells cells, std::optional<double> count);

  Definition& model_;
  std::vector<NamedQuantity> targets_;  // They are the states, and whatever else can be dosed.
  std::vector<std::string> names_;      // They are the names of those.
  std::vector<const NamedQuantity*> by_number_, by_word_;
  std::unordered_map<std::string, CellFormula> formulas_;
};

}  // namespace stiffsweep
