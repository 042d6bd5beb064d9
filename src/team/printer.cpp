// Prints the functions of a listing for a team of GPU threads.
//
// Each program is printed as an outer and an inner function. The outer one is inlined, and moves the
// arguments between the threads' registers and their cells. The inner one works on the cells alone, round
// after round. Where the threads need different cells or numbers in the same step, they look them up in
// tables by their rank.
#include "team/printer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <set>

#include "program/printer.hpp"
#include "support/text.hpp"
#include "team/cells.hpp"
#include "team/schedule.hpp"

namespace stiffsweep::team {
namespace {

/// A table whose rows have an entry for each thread. Equal rows are stored only once.
template <class Entry>
struct Table {
  std::vector<Entry> entries;
  std::map<std::vector<Entry>, std::size_t> starts;

  std::size_t start_of(const std::vector<Entry>& row) {
    const auto [known, is_new] = starts.try_emplace(row, entries.size());
    if (is_new) entries.insert(entries.end(), row.begin(), row.end());
    return known->second;
  }

  std::string print(std::string_view type, std::string_view name) const {
    if (entries.empty()) return "";
    // A negative entry is printed as a complement, since the bits of -0.0 are the most negative integer,
    // which has no literal.
    std::string items;
    for (const Entry entry : entries)
      items += entry < 0 ? fmt::format("~{},", ~entry) : fmt::format("{},", entry);
    return fmt::format("static constexpr {} {}[] = {{{}}};\n", type, name, items);
  }
};

/// Prints the body of an inner function. In the printed code, `s` is the team's cells and `a` is the
/// accumulator.
class RoundPrinter {
 public:
  RoundPrinter(const Cells& cells, int threads, bool floats)
      : cells_(cells), threads_(threads), floats_(floats) {}

  std::string print(std::span<const Round> rounds) {
    std::string text;
    for (const Round& round : rounds) text += print(round);
    return words_.print("unsigned short", "words") + numbers_.print("Format<Scalar>::Bits", "numbers") +
           "Real* const s = team_cells<Real>();\nconst int rank = team_rank();\nReal a;\nteam_sync();\n" +
           text + (rounds.empty() ? "" : "team_sync();\n");
  }

 private:
  static bool meet(const std::set<int>& a, const std::set<int>& b) {
    return std::ranges::any_of(a, [&](int cell) { return b.contains(cell); });
  }

  std::string synchronize() {
    read_.clear();
    written_.clear();
    return "team_sync();\n";
  }

  /// Prints one round. It adds a barrier only where a cell would otherwise be written and accessed again in
  /// an undefined order.
  std::string print(const Round& round) {
    const std::string members =
        std::ssize(round.results) < threads_ ? fmt::format("if (rank < {}) ", round.results.size()) : "";
    std::set<int> reads;
    std::string steps;
    for (const Step& step : round.steps) steps += print(step, reads);
    std::string text = meet(reads, written_) ? synchronize() : "";
    text += fmt::format("a = -0.0;\n{}{{\n{}}}\n", members, steps);
    read_.merge(reads);

    std::vector<int> targets;
    for (const int value : round.results) targets.push_back(cells_.of_value[value]);
    const std::set<int> writes(targets.begin(), targets.end());
    if (meet(writes, read_) || meet(writes, written_)) text += synchronize();
    written_.insert(writes.begin(), writes.end());
    return text + fmt::format("{}{} = a;\n", members, cell(targets));
  }

  /// Prints one step, and adds the cells that it reads to `reads`. A thread that sits the step out reads the
  /// same cells as a neighbour, which costs nothing, and discards the result.
  std::string print(const Step& step, std::set<int>& reads) {
    Step filled = step;
    unsigned ranks = 0;
    const Link* neighbour = &first_link(step);
    for (std::size_t rank = 0; rank < step.size(); ++rank) {
      filled[rank] = neighbour = step[rank] ? step[rank] : neighbour;
      ranks |= step[rank] ? 1U << rank : 0;
    }
    std::vector<std::string> x;
    for (std::size_t k = 0; k < neighbour->sources().size(); ++k)
      x.push_back((neighbour->x[k].is_negated ? "-" : "") + source(filled, k, reads));
    const std::string result = formula({.form = neighbour->form, .op = neighbour->op}, x);
    return filled == step ? fmt::format("a = {};\n", result)
                          : fmt::format("a = select(takes_part({:#x}U), {}, a);\n", ranks, result);
  }

  std::string source(const Step& step, std::size_t k, std::set<int>& reads) {
    const Source::Kind kind = step[0]->x[k].kind;
    if (kind == Source::Kind::accumulator) return "a";
    std::vector<int> cells;
    std::vector<double> numbers;
    for (const Link* link : step) {
      numbers.push_back(link->x[k].number);
      if (kind == Source::Kind::value) cells.push_back(cells_.of_value[link->x[k].value]);
    }
    reads.insert(cells.begin(), cells.end());
    return kind == Source::Kind::value ? cell(cells) : number(numbers);
  }

  /// Returns the expression by which each thread reaches its own one of these cells. Evenly spaced cells need
  /// no table.
  std::string cell(const std::vector<int>& cells) {
    const int stride = cells.size() > 1 ? cells[1] - cells[0] : 0;
    const bool is_regular =
        std::ranges::adjacent_find(cells, [&](int a, int b) { return b - a != stride; }) == cells.end();
    return is_regular ? fmt::format("s[{} + {} * rank]", cells[0], stride)
                      : fmt::format("s[{}]", word(cells));
  }

  std::string word(const std::vector<int>& row) {
    return fmt::format("words[{} + rank]", words_.start_of(row));
  }

  /// Returns the expression by which each thread gets its own one of these numbers. The tables hold the bits
  /// of the numbers, since an infinity cannot be spelled in a constant. If only the leading 16 bits of each
  /// number are set, they go into the narrower table `words`.
  std::string number(const std::vector<double>& numbers) {
    const int trailing_bits = (floats_ ? 32 : 64) - 16;
    std::vector<std::int64_t> bits;
    std::vector<int> leading_bits;
    for (const double number : numbers) {
      bits.push_back(floats_ ? std::bit_cast<std::int32_t>(static_cast<float>(number))
                             : std::bit_cast<std::int64_t>(number));
      if (std::countr_zero(static_cast<std::uint64_t>(bits.back())) >= trailing_bits)
        leading_bits.push_back(static_cast<std::uint16_t>(bits.back() >> trailing_bits));
    }
    if (std::ranges::count(bits, bits[0]) == std::ssize(bits))
      return "Real(" + literal(numbers[0], floats_) + ")";
    if (leading_bits.size() == numbers.size()) return "from_leading_bits<Real>(" + word(leading_bits) + ")";
    return fmt::format("from_bits(numbers[{} + rank])", numbers_.start_of(bits));
  }

  const Cells& cells_;
  int threads_;
  bool floats_;
  Table<int> words_;
  Table<std::int64_t> numbers_;
  /// The cells that were read and written since the last barrier.
  std::set<int> read_, written_;
};

class ListingPrinter {
 public:
  ListingPrinter(const Listing& listing, int threads, bool floats)
      : listing_(listing), threads_(threads), floats_(floats), cells_in_row_(floats ? 32 : 16) {
    const int numbers_in_entry = listing.family == Family::radau ? 3 : 1;
    result_.factor_cells = numbers_in_entry * count("lu_size");
    // The cells after the factors are the work area. It needs room for two vectors, which a solve or the
    // kernels' function whole() may put there.
    result_.cells = result_.factor_cells + 2 * (count("states") + count("cuts"));
  }

  Functions print() && {
    for (const auto& [name, program] : listing_.functions) print_with_sequel(name, program);
    for (std::size_t event = 0; event < listing_.jumps.size(); ++event)
      print(fmt::format("jump{}", event), listing_.jumps[event]);
    result_.text += print_jump(listing_, "const auto& y, const auto& c, auto&& out, auto&& more");
    // The number of cells is also the distance between the memories of two teams. It is padded so that the
    // teams of a warp reach different banks when each reads neighbouring cells. It is also a multiple of 16
    // bytes, which keeps the pairs of entries in the dense block aligned.
    const int offset = threads_ < cells_in_row_ ? threads_ : 4;
    while (result_.cells % cells_in_row_ != std::max(offset, floats_ ? 4 : 2)) ++result_.cells;
    return std::move(result_);
  }

 private:
  int count(const std::string& name) const { return listing_.counts.at(name); }

  void print_with_sequel(const std::string& name, const Program& program) {
    if (!program.sequel) return print(name, program);
    print(name + "_usual", program);
    print(name + "_sequel", *program.sequel);
    result_.work[name] = result_.work[name + "_usual"];
    result_.text += print_sequel_call(name, program, "const auto& y, const auto& c, auto&& out");
  }

  Memory memory_for(const std::string& name, const Program& program) const {
    // The functions that compute a Jacobian may overwrite the old factors, since new factors are always
    // computed before the next solve.
    const bool is_dense_jacobian = name.starts_with("dense_jacobian") || name.starts_with("jacobian_to_come");
    Memory memory{.banks = std::min(threads_, cells_in_row_),
                  .first_free = is_dense_jacobian ? 0 : result_.factor_cells};
    if (name.starts_with("jacobian") && !is_dense_jacobian) {
      memory.scattered = static_cast<int>(program.arguments.size()) - 1;
      memory.scattered_cells = listing_.tables.at("lu_cell");
    }
    memory.resident.fill(-1);
    for (int k = 0; const auto& [argument, kind, is_complex] : program.arguments) {
      if (argument == "lu") memory.resident[k] = is_complex ? count("lu_size") : 0;
      if (argument == "x") {
        memory.resident[k] = memory.first_free;
        memory.first_free += (is_complex ? 2 : 1) * (count("order") + count("cuts"));
      }
      ++k;
    }
    return memory;
  }

  void print(const std::string& name, const Program& program) {
    const Schedule plan = schedule(program, threads_);
    const Memory memory = memory_for(name, program);
    const Cells cells = assign_cells(*plan.chains, plan.rounds, memory);
    result_.cells = std::max(result_.cells, cells.end);
    result_.work[name] = plan.work;

    std::vector<std::string> declared;
    std::string put, take;
    for (int k = 0; k < std::ssize(program.arguments); ++k) {
      const Argument& argument = program.arguments[k];
      if (memory.resident[k] >= 0) continue;
      declared.push_back(fmt::format(
          "{} {}", argument.kind == Argument::Kind::output ? "auto&&" : "const auto&", argument.name));
      const Staging& staging = cells.arguments[k];
      const std::string staged = fmt::format("Staged<Real>{{team_cells<Real>() + {}, {}, {}}}",
                                             staging.origin, staging.first, staging.end);
      if (staging.is_put) put += fmt::format("{}.put({});\n", staged, argument.name);
      if (staging.is_taken) take += fmt::format("{}.take({});\n", staged, argument.name);
    }
    if (memory.scattered >= 0) take = "take_entries<Problem>(out);\n";
    const std::string calls = print_parts(name, plan.rounds, cells);
    result_.text += fmt::format("static SS_INLINE void {}({}) {{\n{}{}{}{}}}\n", name, join(declared, ", "),
                                put.empty() ? "" : "team_sync();\n", put, calls, take);
  }

  /// Prints the inner function, and returns the statement that calls it. Compilers take quadratic time on
  /// long functions, so a long sequence of rounds is split among several.
  std::string print_parts(const std::string& name, std::span<const Round> rounds, const Cells& cells) {
    constexpr std::size_t most_inlined_steps = 4, longest_part = 50;
    std::string calls;
    int part = 0;
    do {
      std::size_t count = 0, steps = 0;
      while (count < rounds.size() && steps < longest_part) steps += rounds[count++].steps.size();
      result_.text += fmt::format("static {} void {}_{}() {{\n{}}}\n",
                                  steps <= most_inlined_steps ? "SS_INLINE" : "SS_OUTLINE", name, part,
                                  RoundPrinter(cells, threads_, floats_).print(rounds.first(count)));
      calls += fmt::format("{}_{}();\n", name, part++);
      rounds = rounds.subspan(count);
    } while (!rounds.empty());
    if (part == 1) return calls;
    result_.text += fmt::format("static SS_OUTLINE void {}_parts() {{\n{}}}\n", name, calls);
    return name + "_parts();\n";
  }

  const Listing& listing_;
  int threads_;
  bool floats_;
  /// The number of cells that fill the 32 banks of shared memory once.
  int cells_in_row_;
  Functions result_;
};

}  // namespace

Functions print_functions(const Listing& listing, int threads, bool floats) {
  return ListingPrinter(listing, threads, floats).print();
}

}  // namespace stiffsweep::team
