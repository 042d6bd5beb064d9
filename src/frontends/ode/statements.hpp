// The statements of a .ode file, with arrays expanded and formulas parsed, but no name resolved.
#pragma once

#include "frontends/ode/formula.hpp"
#include "frontends/ode/tables.hpp"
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
    table,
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
  std::vector<NameId> arguments;  ///< of a function; a table's formula has t

  bool is_called() const { return kind == Kind::function || kind == Kind::table; }
};

/// Its statement's formula on a grid, or else points.
struct Table {
  Grid grid;
  std::optional<Lookup> points;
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
  std::map<NameId, Table> tables;
  std::vector<std::pair<const Line*, std::string>> rewritten;  ///< so that they need no other file
  std::vector<std::string> warnings;
  bool names_solver = false;  ///< one of XPPAUT's, so the file has run there
};

/// Of the model's file. A model that is given as text has none.
using Folder = std::optional<std::filesystem::path>;

/// The result points to `file`, which must outlive it.
Source read_statements(std::string_view text, const std::string& file, const Folder& folder);

}  // namespace stiffsweep::ode
