// Cuts a program into chains.
#include "team/chains.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace stiffsweep::team {
namespace {

using Form = Instruction::Form;
using Kind = Source::Kind;

constexpr Source accumulator{.kind = Kind::accumulator};

Source number(double value) { return {.number = value}; }
Source value_of(int value) { return {.kind = Kind::value, .value = value}; }

Source negated(Source x, bool negates = true) {
  if (x.kind == Kind::number) return number(negates ? -x.number : x.number);
  x.is_negated = x.is_negated != negates;
  return x;
}

/// Returns the link for a * b + c. The factors are put into a standard order, and any negation is moved to
/// the second factor, so that there are as few different letters as possible.
Link multiply_add(Source a, Source b, Source c) {
  if (b.kind > a.kind) std::swap(a, b);
  return {.x = {negated(a, a.is_negated), negated(b, a.is_negated), c}};
}

Link add_to_accumulator(Source x) {
  return x.kind == Kind::number ? multiply_add(accumulator, number(1), x)
                                : multiply_add(x, number(1), accumulator);
}

/// Returns the first link of a chain that starts from x.
Link load(Source x) {
  Link link = add_to_accumulator(x);
  link.only_loads = true;
  return link;
}

bool is_term_of_sum(const Link& link) {
  return link.form == Form::multiply_add && link.x[2].kind == Kind::accumulator && !link.x[2].is_negated;
}

/// A program with its loops unrolled, and its stores and negations resolved. Each operation is a link that
/// reads only numbers and values, and operation i computes the value i.
struct Dataflow {
  std::vector<Link> operations;
  /// For each value, the element that it is read from. This is empty unless the value is an input.
  std::vector<Home> inputs;
  /// The final content of each element that the program reads or writes.
  std::map<Home, Source> memory;
  /// For each element that is read before it is written, the value that it has on entry.
  std::map<Home, int> old_values;

  explicit Dataflow(const Program& program) : results_(program.instructions.size()) {
    const std::vector<Instruction>& code = program.instructions;
    for (int i = 0, start = 0; i < std::ssize(code); ++i) {
      if (code[i].form == Form::loop)
        start = i;
      else if (code[i].form != Form::end_loop)
        results_[i] = follow(code[i]);
      else if (++round_ < code[start].count)
        i = start;
      else
        round_ = 0;
    }
  }

 private:
  Home home_of(const Operand& x) const { return {x.array, x.index + x.stride * round_}; }

  Source add(const Link& operation, Home input = {}) {
    operations.push_back(operation);
    inputs.push_back(input);
    return value_of(static_cast<int>(operations.size()) - 1);
  }

  Source read(const Operand& x) {
    if (x.kind == Operand::Kind::number) return number(x.number);
    if (x.kind == Operand::Kind::result) return results_[x.index];
    const auto [cell, is_new] = memory.try_emplace(home_of(x));
    if (is_new) old_values[cell->first] = (cell->second = add({}, cell->first)).value;
    return cell->second;
  }

  Source follow(const Instruction& instruction) {
    Link link{instruction.form, instruction.op};
    std::ranges::transform(instruction.inputs(), link.x.begin(), [&](const Operand& x) { return read(x); });
    const auto [a, b, c, unused] = link.x;
    if (link.form == Form::store) return memory[home_of(instruction.x[1])] = a;
    if (link.form == Form::multiply_add)
      return add({.x = {negated(a, instruction.negates_product), b, negated(c, instruction.negates_addend)}});
    if (link.form != Form::operation) return add(link);
    switch (link.op) {
      case Op::negate: return negated(a);
      case Op::add: return add({.x = {b, number(1), a}});
      case Op::subtract: return add({.x = {negated(b), number(1), a}});
      case Op::multiply: return add({.x = {a, b, number(-0.0)}});
      default: return add(link);
    }
  }

  std::vector<Source> results_;
  int round_ = 0;
};

class Cutter {
 public:
  Cutter(const Program& program, std::size_t longest_sum)
      : flow_(program),
        may_reorder_sums_(program.may_reorder_sums),
        longest_sum_(longest_sum),
        uses_(flow_.operations.size()),
        open_(flow_.operations.size()) {
    for (const Home home : flow_.inputs) result_.values.push_back({home});
  }

  Chains cut() && {
    count_uses();
    for (int value = 0; value < std::ssize(uses_); ++value) {
      if (uses_[value] == 0 || flow_.inputs[value]) continue;
      open_[value] = extend(flow_.operations[value]);
      // A chain also ends after any operation that is no multiply-add, such as a call or a choice. That
      // leaves fewer different shapes, and so gives fuller rounds.
      if (uses_[value] > 1 || flow_.operations[value].form != Form::multiply_add) close(value);
    }
    send_results_home();
    return std::move(result_);
  }

 private:
  bool is_unchanged(Home home, const Source& x) const {
    return x.kind == Kind::value && !x.is_negated && flow_.inputs[x.value] == home;
  }

  /// Counts the uses of each value. A store counts as two uses, so that a stored value always ends its chain.
  void count_uses() {
    for (const auto& [home, x] : flow_.memory) {
      if (x.kind == Kind::value) uses_[x.value] += 2;
    }
    for (int value = static_cast<int>(uses_.size()) - 1; value >= 0; --value) {
      for (const Source& x : flow_.operations[value].sources()) {
        if (uses_[value] > 0 && x.kind == Kind::value) ++uses_[x.value];
      }
    }
  }

  /// Returns whether x is the result of an *open* chain, which is one that a later operation may still
  /// extend.
  bool is_open(const Source& x) const { return x.kind == Kind::value && !open_[x.value].empty(); }

  /// Returns the links of a chain that ends in this operation. If an operand is used nowhere else, the
  /// operation extends that operand's chain. The addend of a multiply-add is preferred, which keeps a sum in
  /// one chain.
  std::vector<Link> extend(Link link) {
    auto& [a, b, c, unused] = link.x;
    const bool is_arithmetic = link.form == Form::multiply_add;
    const bool is_addition = is_arithmetic && b.kind == Kind::number && b.number == 1;
    if (is_addition && is_open(a) && !is_open(c) && c.kind == Kind::value) std::swap(a, c);
    Source* carried = is_arithmetic && is_open(c) ? &c : nullptr;
    for (Source& x : link.x) carried = !carried && is_open(x) ? &x : carried;

    std::vector<Link> links;
    if (carried) {
      links = std::exchange(open_[carried->value], {});
      carried->kind = Kind::accumulator;
    } else {
      Source& first = is_arithmetic ? c : a;
      if (first.kind != Kind::number || first.number != 0 || !std::signbit(first.number))
        links.push_back(load(first));
      first = accumulator;
    }
    for (const Source& x : link.x) {
      if (is_open(x)) close(x.value);
    }
    links.push_back(is_arithmetic ? multiply_add(a, b, c) : link);
    return links;
  }

  void close(int value) {
    std::vector<Link> links = std::exchange(open_[value], {});
    add_chain(may_reorder_sums_ ? with_short_sums(links) : links, value);
  }

  /// Adds a finished chain, and returns the value that it computes. That is a new value unless `value` is
  /// given.
  int add_chain(std::vector<Link> links, int value = -1) {
    if (value < 0) value = static_cast<int>(result_.values.size()), result_.values.emplace_back();
    Chain chain{std::move(links), value};
    for (const Link& link : chain.links) {
      for (const Source& x : link.sources()) {
        if (x.kind != Kind::value) continue;
        if (const int earlier = result_.values[x.value].chain; earlier >= 0)
          chain.waits_for.push_back(earlier);
        else
          readers_[x.value].push_back(static_cast<int>(result_.chains.size()));
      }
    }
    result_.values[value].chain = static_cast<int>(result_.chains.size());
    result_.chains.push_back(std::move(chain));
    return value;
  }

  std::vector<Link> with_short_sums(const std::vector<Link>& links) {
    std::vector<Link> result;
    for (auto next = links.begin(); next != links.end();) {
      const auto end = std::find_if_not(next, links.end(), is_term_of_sum);
      std::ranges::copy(shortened({next, end}), std::back_inserter(result));
      next = end;
      if (next != links.end()) result.push_back(*next++);
    }
    return result;
  }

  /// Sorts the terms of a sum by their letters. While there are more than `longest_sum_` terms, groups of
  /// them become chains of their own, and are replaced by the results of those chains.
  std::vector<Link> shortened(std::vector<Link> terms) {
    std::ranges::stable_sort(terms, {}, &Link::letter);
    if (terms.size() <= longest_sum_) return terms;
    const std::size_t groups = (terms.size() - 1) / longest_sum_ + 1;
    std::vector<Link> sums;
    const auto start = [&](std::size_t group) {
      return terms.begin() + std::ptrdiff_t(group * terms.size() / groups);
    };
    for (std::size_t group = 0; group < groups; ++group)
      sums.push_back(add_to_accumulator(value_of(add_chain({start(group), start(group + 1)}))));
    return shortened(std::move(sums));
  }

  /// Makes each result arrive in the element that the program stores it into. A chain stores straight into
  /// that element if its result has no other home, and if no later chain reads the element's old value. Any
  /// other result is copied there by a further chain.
  void send_results_home() {
    std::vector<std::pair<Home, Source>> copies;
    for (const auto& [home, x] : flow_.memory) {
      if (is_unchanged(home, x)) continue;
      const bool is_direct = x.kind == Kind::value && !x.is_negated && !result_.values[x.value].home &&
                             std::ranges::all_of(readers_of(home), [&, value = x.value](int reader) {
                               return reader <= result_.values[value].chain;
                             });
      if (is_direct)
        settle(x.value, home);
      else
        copies.emplace_back(home, x);
    }
    for (const auto& [home, x] : copies) settle(add_chain({load(x)}), home);
  }

  std::vector<int> readers_of(Home home) {
    const auto old = flow_.old_values.find(home);
    return old == flow_.old_values.end() ? std::vector<int>() : readers_[old->second];
  }

  void settle(int value, Home home) {
    const int chain = result_.values[value].chain;
    result_.values[value].home = home;
    for (const int reader : readers_of(home)) {
      if (reader != chain) result_.chains[chain].waits_for.push_back(reader);
    }
  }

  Dataflow flow_;
  bool may_reorder_sums_;
  std::size_t longest_sum_;
  std::vector<int> uses_;
  /// For each value, the links of the open chain that computes it, if there is one.
  std::vector<std::vector<Link>> open_;
  /// For each input, the chains that read it.
  std::map<int, std::vector<int>> readers_;
  Chains result_;
};

}  // namespace

char32_t Link::letter() const {
  char32_t code = static_cast<char32_t>(form) << 8 | static_cast<char32_t>(op);
  for (const Source& source : x)
    code = code << 3 | static_cast<char32_t>(source.kind) << 1 | char32_t{source.is_negated};
  return code;
}

int Link::arithmetic() const {
  constexpr int of_reciprocal = 4, of_division = 8, of_call = 24;
  if (form == Form::reciprocal) return of_reciprocal;
  if (form != Form::operation) return 1;
  return op == Op::divide || op == Op::sqrt ? of_division : is_call(op) ? of_call : 1;
}

Chains cut_into_chains(const Program& program, std::size_t longest_sum) {
  return Cutter(program, longest_sum).cut();
}

}  // namespace stiffsweep::team
