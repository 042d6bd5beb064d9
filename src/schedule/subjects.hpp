// Makes the IDs of a table of records a dimension of the sweep.
//
// A system finds its records through one more input, the number of its subject. So whatever picks, repeats or
// divides systems needs to know nothing about them.
#pragma once

#include "stiffsweep/results.hpp"
#include "sweep/record_table.hpp"

namespace stiffsweep {

constexpr const char* subject_parameter = "(subject)";

/// A column of the records that names a parameter.
struct Covariate {
  std::size_t column, parameter;
  bool must_be_constant;  ///< See Definition::continuous_inputs.
};

std::vector<Covariate> covariates_of(const Model& model, const Records& records);
/// Returns the names of the columns that are neither items of a record nor covariates.
std::vector<std::string> unused_columns(const Model& model, const Records& records);

/// Returns the number in a cell, or NaN if it is empty. Throws an InputError if it holds a word.
double number_in(const RecordTable& table, std::size_t row, std::size_t column);
/// Returns the first number that a subject has in a column, which also holds for the records before it.
double first_value(const RecordTable& table, std::size_t subject, std::size_t column);

/// Returns the model with the parameter for the subject, if there are records.
Model with_subject_parameter(const Model& model, const Options& options);
/// Returns the sweep with the subjects as its slowest dimension, to which a table with the label ID is
/// joined. It changes nothing without records, or if the sweep has its subjects already.
Sweep with_subjects(const Model& model, const Sweep& sweep, const Options& options);

/// Returns the time at which a subject ends. The options must have their defaults.
double end_of_subject(const Options& options, std::size_t subject);

}  // namespace stiffsweep
