// The statements of a .ode file, with arrays expanded and formulas parsed, but no name resolved.
#pragma once

#include <istream>

#include "frontends/ode/formula.hpp"
#include "model/definition.hpp"

namespace stiffsweep::ode {

struct Statement {
  enum class Kind {
    state,
    unknown,
    parameter,
    number,
    fixed,
    derived,
    time,
    function,
    output,
    initial,
    residual,
    option
  };

  Kind kind;
  NameId name;
  Place place;
  Formula formula;
  std::vector<NameId> arguments;  ///< of a function
};

struct EventStatement {
  struct Assignment {
    NameId target;
    Place place;
    Formula value;
  };

  Event::Kind kind;
  Formula condition;
  std::vector<Assignment> assignments;
};

struct Source {
  std::string text;
  std::deque<Line> lines;
  Names names;
  std::deque<Statement> statements;
  std::vector<EventStatement> events;
  std::vector<std::string> warnings;
};

/// Throws a ModelError if that is too large for a model.
void check_bytes(std::size_t bytes, const std::string& file);

/// The result points to `file`, which must outlive it.
Source read_statements(std::istream& input, const std::string& file);

}  // namespace stiffsweep::ode
