// Finds the cuts of a Jacobian, and multiplies its parts out where the plain Jacobian is needed.
#include "model/cuts.hpp"

#include <algorithm>
#include <boost/container/static_vector.hpp>
#include <boost/dynamic_bitset.hpp>
#include <deque>
#include <utility>

#include "model/term.hpp"

namespace stiffsweep {
namespace {

/// A node that reads g columns and feeds r rows fills g * r entries of the Jacobian. As a cut, it takes only
/// g + r. But each cut also lengthens every solve, so g * r must be at least this many times g + r.
constexpr std::size_t least_saving = 4;

class CutSearch {
 public:
  CutSearch(const Graph& graph, std::span<const NodeId> functions, const Variables& by)
      : graph_(graph),
        functions_(functions),
        by_(by),
        nodes_(graph.needed_by(functions)),
        facts_(graph.size()) {
    for (const NodeId id : nodes_) {
      for (const NodeId operand : differentiated_operands(id)) facts_[operand].last_user = id;
    }
    for (const auto& [id, seed] : by.seeds) facts_[id].seed = &seed;
  }

  /// Returns the cuts, which it finds by adding the one that saves most, again and again. A later cut can
  /// make an earlier one useless, and the earlier one is then dropped.
  std::vector<NodeId> find() {
    // This bounds the time that the search takes for a huge model.
    constexpr std::size_t most_visits = 20'000'000;
    for (std::size_t round = 0; round < most_cuts && round * nodes_.size() < most_visits; ++round) {
      count_columns();
      count_rows();
      const auto useless = std::ranges::find_if_not(cuts_, [&](NodeId id) { return is_worthwhile(id); });
      if (useless != cuts_.end()) {
        cuts_.erase(useless);
        continue;
      }
      const auto saving = [&](NodeId id) {
        return facts_[id].was_cut || !is_worthwhile(id) ? 0
                                                        : (facts_[id].columns - 1) * (facts_[id].rows - 1);
      };
      // Among nodes that save equally much, the latest is best, since it takes the most operations out of the
      // rows that it feeds.
      const NodeId best = *std::ranges::max_element(nodes_.rbegin(), nodes_.rend(), {}, saving);
      if (saving(best) == 0) break;
      facts_[best].was_cut = true;
      cuts_.insert(std::ranges::lower_bound(cuts_, best), best);
    }
    return cuts_;
  }

 private:
  using Set = boost::dynamic_bitset<>;

  struct Facts {
    /// These count the columns that the node reads and the rows that it feeds, given the cuts so far.
    std::uint32_t columns = 0, rows = 0;
    NodeId last_user = 0;
    bool was_cut = false;
    const Gradient* seed = nullptr;
    Set* set = nullptr;  ///< This holds those columns or rows while they are being counted.
  };

  bool is_worthwhile(NodeId id) const {
    const Facts& facts = facts_[id];
    return facts.rows > 0 && facts.columns * facts.rows >= least_saving * (facts.columns + facts.rows);
  }

  /// Returns the operands through which a derivative passes. None passes through a piecewise constant
  /// operation, or through the condition of a select.
  boost::container::static_vector<NodeId, 3> differentiated_operands(NodeId id) const {
    const Node node = graph_[id];
    if (is_comparison(node.op) || node.op == Op::floor) return {};
    return {node.operands().begin() + (node.op == Op::select ? 1 : 0), node.operands().end()};
  }

  /// If the node is a cut, replaces the contents of the set by the one member that stands for this cut.
  void apply_cut(NodeId id, Set& set) const {
    const auto cut = std::ranges::lower_bound(cuts_, id);
    if (cut != cuts_.end() && *cut == id) set.reset().set(set.size() - 1 - (cut - cuts_.begin()));
  }

  /// Gives a node an empty set, and returns it. A set is handed back after its last use, so that few exist at
  /// a time.
  Set& open_set(NodeId id, std::size_t size) {
    if (free_sets_.empty()) free_sets_.push_back(&sets_.emplace_back());
    Set& set = *(facts_[id].set = free_sets_.back());
    free_sets_.pop_back();
    set.resize(size);
    return set.reset();
  }
  void close_set(NodeId id) {
    if (facts_[id].set) free_sets_.push_back(std::exchange(facts_[id].set, nullptr));
  }

  void count_columns() {
    for (const NodeId id : nodes_) {
      Set& own = open_set(id, by_.count + cuts_.size());
      for (const NodeId operand : differentiated_operands(id)) {
        if (facts_[operand].set) own |= *facts_[operand].set;
        if (facts_[operand].last_user == id) close_set(operand);
      }
      if (facts_[id].seed) {
        for (const Partial& partial : *facts_[id].seed) own.set(partial.state);
      }
      facts_[id].columns = own.count();
      apply_cut(id, own);
      if (facts_[id].columns == 0 || facts_[id].last_user == 0) close_set(id);
    }
  }

  void count_rows() {
    const auto set_of = [&](NodeId id) -> Set& {
      return facts_[id].set ? *facts_[id].set : open_set(id, functions_.size() + cuts_.size());
    };
    for (std::size_t row = 0; row < functions_.size(); ++row) set_of(functions_[row]).set(row);
    for (auto id = nodes_.rbegin(); id != nodes_.rend(); ++id) {
      Set* const own = facts_[*id].set;
      facts_[*id].rows = own ? own->count() : 0;
      if (!own) continue;
      apply_cut(*id, *own);
      for (const NodeId operand : differentiated_operands(*id)) {
        if (facts_[operand].columns > 0) set_of(operand) |= *own;
      }
      close_set(*id);
    }
  }

  const Graph& graph_;
  std::span<const NodeId> functions_;
  const Variables& by_;
  std::vector<NodeId> nodes_;
  std::vector<Facts> facts_;
  std::deque<Set> sets_;
  std::vector<Set*> free_sets_;
  std::vector<NodeId> cuts_;  // They are in ascending order, so each can read only those before it.
};

}  // namespace

CutJacobian::CutJacobian(Graph& graph, std::span<const NodeId> functions, const Variables& by)
    : columns_(by.count) {
  const bool may_pay = std::min(by.count, functions.size()) > least_saving;
  const std::vector<NodeId> cuts = may_pay ? CutSearch(graph, functions, by).find() : std::vector<NodeId>();
  cuts_ = cuts.size();
  rows = gradients(graph, functions, by, cuts);
  // A cut may be undefined while the only formula that reads it is a branch that is not taken. Its column is
  // then 0, but 0 times NaN would still spoil the other rows. So entries that are not finite count as 0.
  for (std::size_t k = functions.size(); k < rows.size() && !graph.is_regular; ++k) {
    for (Partial& entry : rows[k]) entry.derivative = graph.make(Op::finite, entry.derivative);
  }
}

std::vector<Gradient> CutJacobian::expanded(Graph& graph, std::size_t first) const {
  std::vector<Gradient> result(rows.size());
  for_each_row([&](std::size_t i) {
    if (i < first) return;
    if (rows[i].empty() || rows[i].back().state < static_cast<int>(columns_)) {
      result[i] = rows[i];  // This row reads no cut.
      return;
    }
    std::vector<Term> sums(columns_, {&graph, Graph::zero});
    for (const auto& [column, derivative] : rows[i]) {
      const Term entry{&graph, derivative};
      if (column < static_cast<int>(columns_)) {
        sums[column] = entry;
        continue;
      }
      for (const Partial& inner : result[functions() + column - columns_])
        sums[inner.state] = sums[inner.state] + entry * Term{&graph, inner.derivative};
    }
    for (int column = 0; column < std::ssize(sums); ++column) {
      if (!sums[column].is_zero()) result[i].push_back({column, sums[column].id});
    }
  });
  result.resize(functions());
  return result;
}

std::vector<std::vector<int>> CutJacobian::expanded_pattern() const {
  std::vector<std::vector<int>> pattern(rows.size());
  for_each_row([&](std::size_t i) {
    for (const Partial& entry : rows[i]) {
      if (entry.state < static_cast<int>(columns_)) {
        pattern[i].push_back(entry.state);
        continue;
      }
      std::vector<int> merged;
      std::ranges::set_union(pattern[i], pattern[functions() + entry.state - columns_],
                             std::back_inserter(merged));
      pattern[i] = std::move(merged);
    }
  });
  pattern.resize(functions());
  return pattern;
}

std::vector<NodeId> CutJacobian::times(Graph& graph, std::vector<NodeId> vector) const {
  std::vector<NodeId> product;
  for_each_row([&](std::size_t i) {
    Term sum{&graph, Graph::zero};
    for (const auto& [column, derivative] : rows[i])
      sum = sum + Term{&graph, derivative} * Term{&graph, vector[column]};
    (i < functions() ? product : vector).push_back(sum.id);
  });
  return product;
}

std::vector<std::vector<int>> sparsity(Graph graph, std::span<const NodeId> functions) {
  return CutJacobian(graph, functions, states_in(graph, functions)).expanded_pattern();
}

}  // namespace stiffsweep
