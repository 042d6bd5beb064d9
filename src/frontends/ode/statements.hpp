// Defines the statements of a .ode file after parsing. Their arrays are expanded and their formulas are
// parsed, but no name is resolved yet.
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
  /// These are the arguments of a function. A table's formula has the one argument t.
  std::vector<NameId> arguments;

  bool is_called() const { return kind == Kind::function || kind == Kind::table; }
};

/// A table has a list of `points`. If it has none, its statement's formula is evaluated on the `grid`.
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
  /// Each line that names a table file is paired with a statement that lists the table's points. The model's
  /// text gets that statement instead, and so needs no other file.
  std::vector<std::pair<const Line*, std::string>> rewritten;
  std::vector<std::string> warnings;
  /// This is true if the file names one of XPPAUT's solvers, and so was written for XPPAUT.
  bool names_solver = false;
};

/// This is the folder of the model's file. A model that is given as text has none.
using Folder = std::optional<std::filesystem::path>;

/// Parses the text of a file. The result points to `file`, which must outlive it.
Source read_statements(std::string_view text, const std::string& file, const Folder& folder);

}  // namespace stiffsweep::ode
