// Makes the IDs of a table of records a dimension of the sweep.
//
// A system finds its records through one more parameter, which holds the number of its subject. So code that
// picks, repeats or divides systems does not need to know about records.
#pragma once

#include "stiffsweep/results.hpp"
#include "sweep/record_table.hpp"

namespace stiffsweep {

constexpr const char* subject_parameter = "(subject)";

/// A covariate is a column of the records that names a parameter of the model.
struct Covariate {
  std::size_t column, parameter;
  bool must_be_constant;  ///< This is true if the parameter is among Definition::continuous_inputs.
};

std::vector<Covariate> covariates_of(const Model& model, const Records& records);
/// Returns the names of the columns that are neither standard columns of a record nor covariates.
std::vector<std::string> unused_columns(const Model& model, const Records& records);

/// Returns the number in a cell, or NaN if it is empty. Throws an InputError if it holds a word.
double number_in(const RecordTable& table, std::size_t row, std::size_t column);
/// Returns the first number that a subject has in a column, which also holds for the records before it.
double first_value(const RecordTable& table, std::size_t subject, std::size_t column);

/// Returns the model with an added parameter for the subject's number. Without records it changes nothing.
Model with_subject_parameter(const Model& model, const Options& options);
/// Returns the sweep with the subjects as its slowest dimension. A table of parameters that has a column ID
/// is joined to that dimension. The sweep stays as it is without records, or if it has its subjects already.
Sweep with_subjects(const Model& model, const Sweep& sweep, const Options& options);

/// Returns the time at which a subject ends. The defaults of the options must have been filled in.
double end_of_subject(const Options& options, std::size_t subject);

}  // namespace stiffsweep
