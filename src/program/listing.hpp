// Defines the *listing*, which describes a problem as data.
//
// A problem is a model together with a method's coefficients, and kernels/problem.hpp declares its members. A
// listing holds each member under the same name, as a number, a table or a program. The printer turns a
// listing into a C++ struct for a compiler, while the builtin kernel reads the listing directly.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "kernels/plan.hpp"
#include "methods/tableau.hpp"
#include "program/program.hpp"

// This applies X to the name of each flag of a kernel::Plan, in the order in which they are declared there.
// clang-format off
#define SS_PLAN_FLAGS(X)                                                                             \
  X(adaptive) X(starts_boldly) X(smoothed) X(filtered) X(extrapolates) X(tests_interpolant)          \
  X(matrix_each_stage) X(lazy_jacobian) X(jacobian_each_iteration) X(finite_differences) X(damped)    \
  X(fixed_point) X(algebraic) X(counting) X(guarded) X(until_steady) X(helps_settling)
// clang-format on

namespace stiffsweep {

struct Listing {
  /// A table of coefficients, stored row by row. A width of 0 means that the table has only one index.
  struct CoefficientTable {
    std::vector<double> values;
    std::size_t width = 0;
  };

  kernel::Plan plan{};
  Family family{};
  std::map<std::string, bool> flags;
  std::map<std::string, int> counts;
  std::map<std::string, double> scalars;
  std::map<std::string, std::vector<int>> tables;
  std::map<std::string, CoefficientTable> coefficients;
  std::map<std::string, Program> functions;
  std::vector<Program> jumps;  ///< For each event, the program that makes its assignments.

  void count(const std::string& name, std::size_t value) { counts[name] = static_cast<int>(value); }

  template <class T, class Projection = std::identity>
  void table(const std::string& name, const std::vector<T>& items, Projection projection = {}) {
    std::vector<int>& values = tables[name];
    for (const T& item : items) values.push_back(static_cast<int>(std::invoke(projection, item)));
  }

  /// Adds a table of coefficients with two indices. Rows that are shorter than `width` are padded with zeros.
  void matrix(const std::string& name, const Coefficients& rows, std::size_t width) {
    CoefficientTable& table = coefficients[name] = {.width = width};
    for (std::size_t i = 0; i < rows.size() * width; ++i)
      table.values.push_back(entry(rows, i / width, i % width));
  }
};

}  // namespace stiffsweep
