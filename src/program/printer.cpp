// Prints a listing as the members of a C++ struct, for the host compiler or NVRTC.
#include "program/printer.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "support/text.hpp"

namespace stiffsweep {
namespace {

/// Prints one program as a static member function, with a statement for each instruction.
class FunctionPrinter {
 public:
  FunctionPrinter(const Program& program, PrintStyle style)
      : program_(program), code_(program.instructions), style_(style), homes_(code_.size(), -1) {}

  std::string print(const std::string& name) {
    const std::string numbers = take_numbers();
    cut_into_parts();
    const std::vector<std::string> parts = print_parts();
    const std::string scratch = scratch_size_ > 0 ? fmt::format("Real s[{}];\n", scratch_size_) : "";
    std::vector<std::string> declared, passed;
    for (const auto& [argument, kind, is_complex] : program_.arguments) {
      declared.push_back(fmt::format("{}{}{} {}", kind == Argument::Kind::input ? "const " : "",
                                     is_complex ? "Complex<Real>" : "Real",
                                     kind == Argument::Kind::value ? "" : "* __restrict", argument));
      passed.emplace_back(argument);
    }
    if (parts.size() == 1) {
      return fmt::format("static {} void {}({}) {{\n{}}}\n",
                         style_.inlined || code_.empty() ? "SS_INLINE" : "SS_OUTLINE", name,
                         join(declared, ", "), scratch + numbers + parts[0]);
    }
    std::string text, calls;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      text += fmt::format("static SS_OUTLINE void {}_{}({}, Real* __restrict s) {{\n{}}}\n", name, i,
                          join(declared, ", "), parts[i]);
      calls +=
          fmt::format("{}_{}({}, {});\n", name, i, join(passed, ", "), scratch.empty() ? "nullptr" : "s");
    }
    return text + fmt::format("static SS_OUTLINE void {}({}) {{\n{}}}\n", name, join(declared, ", "),
                              scratch + numbers + calls);
  }

 private:
  using Form = Instruction::Form;

  /// Most entries of a large Jacobian may be plain numbers, and a table of numbers takes no time to compile.
  /// So if the program stores many numbers, this returns a loop that copies them from a table, and their own
  /// instructions are not printed. Otherwise it returns an empty text.
  std::string take_numbers() {
    constexpr std::ptrdiff_t least_numbers = 200;
    const auto count =
        std::ranges::count_if(code_, [&](const Instruction& store) { return stores_number(store); });
    tables_numbers_ = !style_.inlined && count >= least_numbers;
    if (!tables_numbers_) return "";
    std::string indices, numbers;
    for (const Instruction& store : code_) {
      if (!stores_number(store)) continue;
      indices += fmt::format("{},", store.x[1].index);
      numbers += literal(store.x[0].number, style_.floats) + ",";
    }
    return fmt::format(
        "static constexpr int indices[] = {{{}}};\nstatic constexpr Scalar numbers[] = {{{}}};\n"
        "SS_ROLLED\nfor (int k = 0; k < {}; ++k) out[indices[k]] = Real(numbers[k]);\n",
        indices, numbers, count);
  }

  bool stores_number(const Instruction& instruction) const {
    const Operand &value = instruction.x[0], &target = instruction.x[1];
    return instruction.form == Form::store && value.kind == Operand::Kind::number && target.stride == 0 &&
           target.array != scratch_array && program_.arguments[target.array].name == "out" &&
           std::isfinite(static_cast<float>(value.number));
  }

  /// Assigns each instruction to a *part*, which is printed as a function of its own. Compilers take
  /// quadratic time on long basic blocks, so a long program is cut into several parts, though never within a
  /// loop. The programs of an LU, which have no argument `out`, are not cut: their length is bounded, and all
  /// their values would have to pass from part to part.
  void cut_into_parts() {
    constexpr std::size_t longest_part = 400;
    const bool is_cut =
        code_.size() > 3 * longest_part && std::ranges::count(program_.arguments, "out", &Argument::name) > 0;
    std::size_t length = 0;
    bool is_in_loop = false;
    for (const Instruction& instruction : code_) {
      const bool starts_part = is_cut && length >= longest_part && !is_in_loop;
      part_of_.push_back((part_of_.empty() ? 0 : part_of_.back()) + (starts_part ? 1 : 0));
      length = (starts_part ? 0 : length) + (tables_numbers_ && stores_number(instruction) ? 0 : 1);
      is_in_loop = instruction.form == Form::loop || (is_in_loop && instruction.form != Form::end_loop);
    }
  }

  /// Returns the statements of each part. A result that a later part needs is saved in an element of the
  /// scratch array, its *home*, which is freed after the last part that reads it.
  std::vector<std::string> print_parts() {
    const std::vector<int> last_use = program_.last_uses();
    std::vector<std::string> texts(code_.empty() ? 1 : part_of_.back() + 1);
    std::vector<std::vector<int>> freed_after(texts.size());
    std::vector<int> free_homes;
    for (std::size_t i = 0; i < code_.size(); ++i) {
      if (part_of_[i] != part_)
        free_homes.insert(free_homes.end(), freed_after[part_].begin(), freed_after[part_].end());
      part_ = part_of_[i];
      if (tables_numbers_ && stores_number(code_[i])) continue;
      texts[part_] += statement(i);
      if (part_of_[last_use[i]] == part_) continue;
      if (free_homes.empty()) free_homes.push_back(scratch_size_++);
      homes_[i] = free_homes.back();
      free_homes.pop_back();
      freed_after[part_of_[last_use[i]]].push_back(homes_[i]);
      texts[part_] += fmt::format("{} = v{};\n", name(Operand::element(scratch_array, homes_[i])), i);
    }
    return texts;
  }

  /// These two convert between a Real and the type that this function computes in, which is a bare register
  /// if PrintStyle::bare is set.
  std::string from_real(const std::string& real) const { return style_.bare ? real + ".reg[0]" : real; }
  std::string as_real(const std::string& value) const { return style_.bare ? "Real(" + value + ")" : value; }

  std::string name(const Operand& x) const {
    if (x.kind == Operand::Kind::number) {
      const std::string number = literal(x.number, style_.floats);
      return style_.bare ? "(" + number + " - Bare<Scalar>{})" : "Real(" + number + ")";
    }
    if (x.kind == Operand::Kind::result) {
      return part_of_[x.index] == part_ ? fmt::format("v{}", x.index)
                                        : name(Operand::element(scratch_array, homes_[x.index]));
    }
    const Argument array =
        x.array == scratch_array ? Argument{"s", Argument::Kind::output} : program_.arguments[x.array];
    std::string text(array.name);
    if (array.kind != Argument::Kind::value) {
      text += fmt::format("[{}{}]", array.is_complex ? x.index / 2 : x.index,
                          x.stride == 0 ? "" : fmt::format(" + {} * k", x.stride));
    }
    return from_real(text + (!array.is_complex ? "" : x.index % 2 == 0 ? ".re" : ".im"));
  }

  std::string statement(std::size_t i) const {
    const Instruction& instruction = code_[i];
    const int count = instruction.count, first = instruction.x[0].index;
    switch (instruction.form) {
      case Form::store: return fmt::format("{} = {};\n", name(instruction.x[1]), name(instruction.x[0]));
      case Form::loop: return fmt::format("SS_UNROLL_SMALL\nfor (int k = 0; k < {}; ++k) {{\n", count);
      case Form::end_loop: return "}\n";
      case Form::batch:
        return fmt::format(
            "SS_ROLLED\nfor (int k = {}; k < {}; ++k) s[k] = {}(s[k]{});\n", first, first + count,
            spelling(instruction.op),
            Instruction::operands_of(instruction.op) == 1 ? "" : fmt::format(", s[k + {}]", count));
      default:
        return fmt::format("const {} v{} = {};\n", style_.bare ? "Bare<Scalar>" : "Real", i,
                           result_of(instruction));
    }
  }

  std::string result_of(const Instruction& instruction) const {
    const Op op = instruction.op;
    const bool needs_real =
        instruction.form == Form::choice ||
        (instruction.form == Form::operation && op != Op::negate && (op < Op::add || op > Op::divide));
    std::vector<std::string> x;
    for (const Operand& input : instruction.inputs())
      x.push_back(needs_real ? as_real(name(input)) : name(input));
    return needs_real ? from_real(formula(instruction, x)) : formula(instruction, x);
  }

  const Program& program_;
  const std::vector<Instruction>& code_;
  PrintStyle style_;
  /// Whether the stores of plain numbers are replaced by the loop from take_numbers().
  bool tables_numbers_ = false;
  /// For each instruction, the part that it belongs to, and the home of its result or -1.
  std::vector<int> part_of_, homes_;
  /// The part that is being printed.
  int part_ = 0;
  int scratch_size_ = program_.scratch_size;
};

std::string print_function(const std::string& name, const Program& program, PrintStyle style) {
  if (!program.sequel) return FunctionPrinter(program, style).print(name);
  return FunctionPrinter(program, style).print(name + "_usual") +
         FunctionPrinter(*program.sequel, style).print(name + "_sequel") +
         print_sequel_call(name, program, "const Real* y, const Real* c, Real* out");
}

/// Returns whether a team spreads the arrays whose size has this name over its threads. Of any other array,
/// each thread holds a whole copy.
bool is_spread(std::string_view count) {
  constexpr std::string_view spread[] = {"states",         "differential", "order", "differential_order",
                                         "nonzeros",       "constants",    "slots", "outputs",
                                         "singular_points"};
  return std::ranges::count(spread, count) > 0;
}

/// Prints a table as a function of one index, since device code cannot index a static data member.
std::string print_table(std::string_view type, const std::string& name, const std::string& items) {
  // The empty braces at the end of the list add one item, since C++ allows no empty array.
  return fmt::format(
      "static SS_INLINE {0} {1}(int i) {{ static constexpr {0} table[] = {{{2}{{}}}}; return table[i]; }}\n",
      type, name, items);
}

}  // namespace

std::string print_data(const Listing& listing, PrintStyle style) {
  std::string fields = fmt::format(".stages = {}", listing.plan.stages);
#define SS_FIELD(name) fields += fmt::format(", ." #name " = {}", listing.plan.name);
  SS_PLAN_FLAGS(SS_FIELD)
#undef SS_FIELD
  std::string text = "static constexpr Plan plan() { return {" + fields + "}; }\n";
  for (const auto& [name, flag] : listing.flags)
    text += fmt::format("static constexpr bool {} = {};\n", name, flag);
  for (const auto& [name, count] : listing.counts)
    text += style.spreads && is_spread(name)
                ? fmt::format("static constexpr Spread<{}> {}{{}};\n", count, name)
                : fmt::format("static constexpr int {} = {};\n", name, count);
  for (const auto& [name, value] : listing.scalars)
    text +=
        fmt::format("static constexpr Scalar {}() {{ return {}; }}\n", name, literal(value, style.floats));
  for (const auto& [name, table] : listing.tables)
    text += print_table("int", name, fmt::format("{}{}", fmt::join(table, ","), table.empty() ? "" : ","));
  for (const auto& [name, table] : listing.coefficients) {
    std::string items;
    for (const double value : table.values) items += literal(value, style.floats) + ",";
    text += print_table("Scalar", name, items);
    text += fmt::format("static SS_INLINE Scalar {0}(int i, int j) {{ return {0}(i * {1} + j); }}\n", name,
                        table.width);
  }
  return text;
}

std::string print_functions(const Listing& listing, PrintStyle style) {
  std::string text;
  for (const auto& [name, program] : listing.functions) text += print_function(name, program, style);
  for (std::size_t event = 0; event < listing.jumps.size(); ++event)
    text += FunctionPrinter(listing.jumps[event], style).print(fmt::format("jump{}", event));
  return text + print_jump(listing, "const Real* y, const Real* c, Real* out, Real* more");
}

std::string literal(double value, bool as_float) {
  if (as_float) value = static_cast<float>(value);
  if (std::isnan(value)) return "not_a_number<Scalar>()";
  if (std::isinf(value)) return value > 0 ? "infinity<Scalar>()" : "-infinity<Scalar>()";
  return as_float ? fmt::format("{:.8e}F", value) : fmt::format("{:.16e}", value);
}

std::string formula(const Instruction& instruction, const std::vector<std::string>& x) {
  using Form = Instruction::Form;
  const Op op = instruction.op;
  if (instruction.form == Form::reciprocal) return "reciprocal(" + x[0] + ")";
  if (instruction.form == Form::multiply_add) {
    return fmt::format("fma({}{}, {}, {}{})", instruction.negates_product ? "-" : "", x[0], x[1],
                       instruction.negates_addend ? "-" : "", x[2]);
  }
  if (instruction.form == Form::choice)
    return fmt::format("select({} {} {}, {}, {})", x[0], spelling(op), x[1], x[2], x[3]);
  if (op == Op::negate) return "-" + x[0];
  if (op >= Op::add && op <= Op::divide) return fmt::format("{} {} {}", x[0], spelling(op), x[1]);
  return fmt::format("{}({})", spelling(op), join(x, ", "));
}

std::string print_sequel_call(const std::string& name, const Program& program, std::string_view arrays) {
  return fmt::format(
      "static SS_INLINE void {0}(Real t, {2}) {{\n"
      "{0}_usual(t, y, c, out);\nif (any(c[{1}] != Real(0))) {0}_sequel(t, y, c, out);\n}}\n",
      name, program.sequel_flag, arrays);
}

std::string print_jump(const Listing& listing, std::string_view arrays) {
  std::string text = fmt::format("static SS_INLINE void jump(int event, Real t, {}) {{\n", arrays);
  for (std::size_t event = 0; event < listing.jumps.size(); ++event)
    text += fmt::format("if (event == {0}) jump{0}(t, y, c, out, more);\n", event);
  return text + "}\n";
}

}  // namespace stiffsweep
