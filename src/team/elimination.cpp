// Lists the sparse LU of a team of GPU threads. The factors are those of codegen/linear_algebra.cpp, with the
// product L D in place of L.
#include "team/elimination.hpp"

#include <algorithm>
#include <numeric>
#include <span>

#include "kernels/lanes/gpu_layout.hpp"
#include "program/arithmetic.hpp"
#include "team/schedule.hpp"

namespace stiffsweep::team {
namespace {

using Number = Arithmetic::Number;

/// Returns the order of the dense block at the end of the factors, which is always even.
///
/// The block takes in the rows that fill has made at least half dense, unless more than two pivots share
/// their level and so can be eliminated side by side. As long as the team has a thread for each row, the
/// block also takes in the last levels whose pivots would keep less than a quarter of the team busy.
int choose_dense_order(const SymbolicLu& layout, int threads) {
  const int n = static_cast<int>(layout.order.size());
  int dense = 0;
  for (int size = 2; size <= n; size += 2) {
    const int pivot = layout.order[n - size], others = layout.end[pivot] - layout.diagonal[pivot] - 1;
    const auto pivots_in_level = std::ranges::count(layout.level, layout.level[pivot]);
    const bool is_narrow = 4 * pivots_in_level < threads && size <= threads;
    if (is_narrow || (2 * others >= size && pivots_in_level <= 2)) dense = size;
  }
  return dense;
}

class Elimination {
 public:
  Elimination(const SymbolicLu& layout, const Pattern& pattern, int threads)
      : layout_(layout), pattern_(pattern), place_(pattern.size()), cells_(layout.size()) {
    const int dense = choose_dense_order(layout, threads);
    sparse_ = std::span(layout.order).first(pattern.size() - dense);
    dense_ = std::span(layout.order).last(dense);
    for (int place = 0; const int row : layout.order) place_[row] = place++;
    size_ = dense * kernel::row_stride(dense);
    for (const int row : layout.order) {
      for (int slot = layout.first[row]; slot < layout.end[row]; ++slot) {
        const int column = layout.column[slot];
        cells_[slot] = is_dense(row) && is_dense(column) ? dense_cell(row, column) : size_++;
      }
    }
    order_cells_as_read(dense * kernel::row_stride(dense), threads);
  }

  void list(Listing& listing) const {
    constexpr int alignment = 4;
    listing.count("lu_size", (size_ + alignment - 1) / alignment * alignment);
    listing.count("lu_dense_tail", dense_.size());
    listing.table("lu_place", place_);
    listing.table("lu_diagonal", layout_.diagonal, [&](int slot) { return cells_[slot]; });
    listing.table("lu_cell", layout_.slots_of(pattern_), [&](int slot) { return cells_[slot]; });
    for (const bool is_complex : {false, true}) {
      if (is_complex && listing.family != Family::radau) break;
      const std::string suffix = is_complex ? "_complex" : "";
      listing.functions["factor_sparse" + suffix] = factor(is_complex);
      listing.functions["solve_forward" + suffix] = substitute(/*forward=*/true, is_complex);
      listing.functions["solve_backward" + suffix] = substitute(/*forward=*/false, is_complex);
    }
  }

 private:
  bool is_dense(int row) const { return place_[row] >= std::ssize(sparse_); }
  int dense_cell(int row, int column) const {
    const auto sparse = static_cast<int>(sparse_.size());
    return (place_[row] - sparse) * kernel::row_stride(static_cast<int>(dense_.size())) + place_[column] -
           sparse;
  }

  /// Renumbers the cells of the sparse entries, from `first` on, in the order in which a solve reads them. A
  /// solve reads each entry once, so entries that are read together then lie side by side, in different
  /// banks.
  void order_cells_as_read(int first, int threads) {
    std::vector<int> renumbered(size_);
    std::iota(renumbered.begin(), renumbered.begin() + first, 0);
    for (const bool forward : {true, false}) {
      const Schedule plan = schedule(substitute(forward, /*is_complex=*/false), threads);
      for (const Round& round : plan.rounds) {
        for (const Step& step : round.steps) {
          for (const Link* link : step) {
            for (const Source& x : link ? link->sources() : std::span<const Source>()) {
              const Home home = x.kind == Source::Kind::value ? plan.chains->values[x.value].home : Home();
              if (home.array == 0) renumbered[home.index] = first++;
            }
          }
        }
      }
    }
    for (int& cell : cells_) cell = renumbered[cell];
  }

  /// Returns the end of those slots of a row that lie in the columns of earlier sparse pivots.
  int end_of_sparse_lower(int row) const {
    int slot = layout_.first[row];
    while (slot < layout_.diagonal[row] && !is_dense(layout_.column[slot])) ++slot;
    return slot;
  }

  /// Returns the program that eliminates the sparse pivots. It handles one row after another in the work
  /// vector w, which holds a row of J - shift * M, the negated iteration matrix.
  Program factor(bool is_complex) const {
    using enum Argument::Kind;
    Arithmetic code({{"shift", value, is_complex}, {"lu", output, is_complex}}, is_complex);
    const Number shift = code.element(0, 0);
    const auto lu = [&](int slot) { return code.element(1, cells_[slot]); };
    std::vector<Number> start(layout_.size()), w;
    for (const int slot : layout_.slots_of(pattern_)) start[slot].re = lu(slot).re;

    for (const int i : layout_.order) {
      w.assign(pattern_.size(), {});
      for (int slot = layout_.first[i]; slot < layout_.end[i]; ++slot) w[layout_.column[slot]] = start[slot];
      if (i < static_cast<int>(layout_.differential))
        w[i] = {code.program.apply(Op::subtract, w[i].re, shift.re),
                code.program.apply(Op::negate, shift.im)};
      for (int slot = layout_.first[i]; slot < end_of_sparse_lower(i); ++slot) {
        const int k = layout_.column[slot];
        for (int upper = layout_.diagonal[k] + 1; upper < layout_.end[k]; ++upper)
          w[layout_.column[upper]] = code.add_product(w[layout_.column[upper]], w[k], lu(upper));
        code.store(w[k], lu(slot));
      }
      if (is_dense(i)) {
        for (const int j : dense_) code.store(w[j], code.element(1, dense_cell(i, j)));
        continue;
      }
      w[i] =
          code.reciprocal({code.program.apply(Op::negate, w[i].re), code.program.apply(Op::negate, w[i].im)});
      code.store(w[i], lu(layout_.diagonal[i]));
      for (int slot = layout_.diagonal[i] + 1; slot < layout_.end[i]; ++slot)
        code.store(code.times(w[layout_.column[slot]], w[i]), lu(slot));
    }
    code.program.may_reorder_sums = true;
    return std::move(code.program);
  }

  /// Returns the program for the sparse part of the forward or the backward substitution.
  Program substitute(bool forward, bool is_complex) const {
    using enum Argument::Kind;
    Arithmetic code({{"lu", input, is_complex}, {"x", output, is_complex}}, is_complex);
    const auto lu = [&](int slot) { return code.element(0, cells_[slot]); };
    const auto x = [&](int i) { return code.element(1, place_[i]); };
    std::vector<int> rows = layout_.order;
    if (!forward) rows.assign(sparse_.rbegin(), sparse_.rend());
    for (const int i : rows) {
      Number sum = x(i);
      const int first = forward ? layout_.first[i] : layout_.diagonal[i] + 1;
      for (int slot = first; slot < (forward ? end_of_sparse_lower(i) : layout_.end[i]); ++slot)
        sum = code.add_product(sum, lu(slot), x(layout_.column[slot]));
      code.store(forward && !is_dense(i) ? code.times(sum, lu(layout_.diagonal[i])) : sum, x(i));
    }
    code.program.may_reorder_sums = true;
    return std::move(code.program);
  }

  const SymbolicLu& layout_;
  const Pattern& pattern_;
  /// The rows of the sparse part and of the dense block, in the order of elimination.
  std::span<const int> sparse_, dense_;
  /// The position of each row in the order of elimination.
  std::vector<int> place_;
  /// The cell of each slot of the factors.
  std::vector<int> cells_;
  int size_;
};

}  // namespace

void list_lu(const SymbolicLu& layout, const Pattern& pattern, int threads, Listing& listing) {
  Elimination(layout, pattern, threads).list(listing);
}

}  // namespace stiffsweep::team
