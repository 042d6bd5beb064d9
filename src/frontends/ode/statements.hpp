// The statements of a .ode file, with arrays expanded and formulas parsed, but no name resolved.
#pragma once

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
  std::deque<Line> lines;
  Names names;
  std::deque<Statement> statements;
  std::vector<EventStatement> events;
  std::vector<std::string> warnings;
};

/// The result points to `file`, which must outlive it.
Source read_statements(std::string_view text, const std::string& file);

}  // namespace stiffsweep::ode
