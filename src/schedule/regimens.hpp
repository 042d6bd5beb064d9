// Resolves the rows of doses against a model.
#pragma once

#include <set>
#include <unordered_map>

#include "frontends/ode/cell_formula.hpp"
#include "model/definition.hpp"
#include "schedule/subjects.hpp"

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

/// A dose is settled at its record, although it may arrive later, or last long. So a covariate that changes
/// within any subject enters the dose's formulas as the number that it is there.
class RegimenReader {
 public:
  /// The parameters that are `followed` change with a series.
  RegimenReader(Definition& model, const Records& records, std::span<const Covariate> covariates,
                std::set<NodeId> followed);

  /// Both throw an InputError that names the row. Records are read fastest in their order.
  Regimen of_dose(const Dose& dose, std::size_t row);
  Regimen of_record(const RecordTable& table, std::size_t row);

 private:
  using CellFormula = ode::CellFormula;
  struct Cells {
    CellFormula time, duration, every, rate, amount;
  };

  /// A covariate that changes, and its value at the record that was last read.
  struct Held {
    std::size_t column;
    NodeId parameter;
    double value = 0;
  };

  void hold_covariates(const RecordTable& table, std::size_t row);
  NodeId value_of(const std::string& name);
  void require_constant(NodeId formula);
  CellFormula formula(const std::string& text);
  CellFormula formula(const RecordTable& table, RecordTable::Cell cell);
  const NamedQuantity& compartment(const RecordTable& table, RecordTable::Cell cell);
  Regimen resolve(const NamedQuantity& target, Cells cells, std::optional<double> count);

  Definition& model_;
  std::vector<NamedQuantity> targets_;  // They are the states, and whatever else can be dosed.
  std::vector<std::string> names_;      // They are the names of those.
  std::vector<const NamedQuantity*> by_number_, by_word_;
  std::unordered_map<std::string, CellFormula> formulas_;
  std::set<NodeId> changing_;  // These parameters change during the run.
  std::set<NodeId> constant_;  // These formulas are known to read none of them.
  std::vector<Held> held_;
  std::size_t next_row_ = 0, next_subject_ = 0;
  bool is_of_record_ = false, reads_held_ = false;
};

}  // namespace stiffsweep
