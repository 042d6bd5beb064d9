// Turns the rows of --doses and the doses among the records into regimens, by resolving their names and
// formulas against a model.
#pragma once

#include <set>
#include <unordered_map>

#include "frontends/ode/cell_formula.hpp"
#include "model/definition.hpp"
#include "schedule/subjects.hpp"

namespace stiffsweep {

/// A regimen describes the doses that one row gives. Its numbers are run-time data, and only its formulas
/// become code. The time of the first dose is `time` + `shift`. Likewise, `duration` and `every` are each
/// added to their formula. A formula is Graph::zero if the cell holds a plain number.
struct Regimen {
  std::size_t state;
  NodeId unit;  ///< An amount of 1 adds this to the state.
  double amount, time, duration, every;
  double count;  ///< The count is infinite for doses that go on until the end.
  NodeId shift = Graph::zero, duration_formula = Graph::zero, every_formula = Graph::zero;
  /// This is true if the shift is the delay of a record, which may not be negative.
  bool is_delayed = false;

  /// Returns whether any of the regimen's times depends on the parameters.
  bool is_timed() const {
    return shift != Graph::zero || duration_formula != Graph::zero || every_formula != Graph::zero;
  }
};

/// Reads regimens from rows. A dose is fixed at its record, although it may arrive later or last a long time.
/// So if a covariate changes within any subject, it enters a dose's formulas as the number that it has at
/// that record.
class RegimenReader {
 public:
  /// `followed` lists the parameters that follow a series.
  RegimenReader(Definition& model, const Records& records, std::span<const Covariate> covariates,
                std::set<NodeId> followed);

  /// of_dose() and of_record() throw an InputError that names the row. Records are read fastest in the order
  /// of the table.
  Regimen of_dose(const Dose& dose, std::size_t row);
  Regimen of_record(const RecordTable& table, std::size_t row);

 private:
  using CellFormula = ode::CellFormula;
  struct Cells {
    CellFormula time, duration, every, rate, amount;
  };

  /// This describes a covariate that changes within a subject, with its value at the record that was last
  /// read.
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
  std::vector<NamedQuantity> targets_;  // These are the states, and whatever else can be dosed.
  std::vector<std::string> names_;      // These are the names of the targets.
  std::vector<const NamedQuantity*> by_number_, by_word_;
  std::unordered_map<std::string, CellFormula> formulas_;
  std::set<NodeId> changing_;  // These parameters change during the run.
  std::set<NodeId> constant_;  // These formulas are known to read no changing parameter.
  std::vector<Held> held_;
  std::size_t next_row_ = 0, next_subject_ = 0;
  bool is_of_record_ = false, reads_held_ = false;
};

}  // namespace stiffsweep
