// Gives each value of a team's function a cell of shared memory.
#include "team/cells.hpp"

#include <algorithm>
#include <set>

namespace stiffsweep::team {
namespace {

constexpr int unplaced = -1;

class CellAssigner {
 public:
  CellAssigner(const Chains& chains, const std::vector<Round>& rounds, const Memory& memory)
      : values_(chains.values),
        rounds_(rounds),
        memory_(memory),
        cells_{.of_value = std::vector(values_.size(), unplaced), .end = memory.first_free},
        accesses_of_(values_.size()),
        last_read_(values_.size(), -1),
        free_(memory.banks) {}

  Cells assign() && {
    list_accesses();
    if (memory_.scattered >= 0) scatter_results();
    for (int array = 0; array < most_arguments; ++array) place_argument(array);
    std::vector<std::vector<int>> dying(rounds_.size());
    for (int value = 0; value < std::ssize(values_); ++value) {
      if (last_read_[value] >= 0 && !stays(value)) dying[last_read_[value]].push_back(value);
    }
    for (std::size_t round = 0; round < rounds_.size(); ++round) {
      for (const int value : dying[round]) release(cells_.of_value[value]);
      for (const int value : rounds_[round].results) {
        if (cells_.of_value[value] == unplaced) cells_.of_value[value] = take_cell(value);
      }
    }
    return std::move(cells_);
  }

 private:
  /// Notes the groups of values that one instruction reads or writes at once.
  void list_accesses() {
    const auto note = [&](std::size_t threads, const auto& value_of_thread) {
      for (std::size_t thread = 0; thread < threads; ++thread) {
        if (thread % memory_.banks == 0) accesses_.emplace_back();
        const int value = value_of_thread(thread);
        if (value < 0 || std::ranges::count(accesses_.back(), value) > 0) continue;
        accesses_.back().push_back(value);
        accesses_of_[value].push_back(static_cast<int>(accesses_.size()) - 1);
      }
    };
    for (int number = 0; const auto& [results, steps] : rounds_) {
      note(results.size(), [&, &results = results](std::size_t thread) { return results[thread]; });
      for (const Step& step : steps) {
        for (std::size_t k = 0; k < first_link(step).x.size(); ++k) {
          if (first_link(step).x[k].kind != Source::Kind::value) continue;
          note(step.size(), [&](std::size_t thread) {
            if (!step[thread]) return -1;
            last_read_[step[thread]->x[k].value] = number;
            return step[thread]->x[k].value;
          });
        }
      }
      ++number;
    }
  }

  bool is_used(int value) const { return values_[value].chain >= 0 || last_read_[value] >= 0; }

  bool is_scattered(int value) const {
    return values_[value].home && values_[value].home.array == memory_.scattered;
  }

  void scatter_results() {
    for (int value = 0; value < std::ssize(values_); ++value) {
      if (is_scattered(value)) cells_.of_value[value] = memory_.scattered_cells[values_[value].home.index];
    }
    const std::set<int> taken(memory_.scattered_cells.begin(), memory_.scattered_cells.end());
    for (int cell = 0; cell < memory_.first_free; ++cell) {
      if (!taken.contains(cell)) release(cell);
    }
  }

  /// Returns whether a value must keep its cell to the end of the function.
  bool stays(int value) const {
    const Home home = values_[value].home;
    return home && (is_scattered(value) || memory_.resident[home.array] >= 0 ||
                    cells_.arguments[home.array].is_taken);
  }

  void place_argument(int array) {
    std::vector<int> own;
    std::set<int> read, written;
    for (int value = 0; value < std::ssize(values_); ++value) {
      if (values_[value].home.array != array || !is_used(value) || is_scattered(value)) continue;
      own.push_back(value);
      (values_[value].chain >= 0 ? written : read).insert(values_[value].home.index);
    }
    int origin = memory_.resident[array];
    if (origin < 0 && !own.empty()) origin = stage(cells_.arguments[array], read, written);
    for (const int value : own) cells_.of_value[value] = origin + values_[value].home.index;
  }

  /// Reserves the cells of a staged argument, and returns their origin. If the function leaves gaps in an
  /// output, the output's old values are put into the cells beforehand, so that the gaps keep them.
  int stage(Staging& staging, const std::set<int>& read, const std::set<int>& written) {
    std::set<int> used = read;
    used.insert(written.begin(), written.end());
    const int first = *used.begin(), end = *used.rbegin() + 1;
    staging = {.first = first,
               .end = end,
               .origin = cells_.end - first,
               .is_put = !read.empty() || std::ssize(written) < end - first,
               .is_taken = !written.empty()};
    cells_.end += end - first;
    for (int index = first; index < end && !staging.is_taken; ++index) {
      if (!read.contains(index)) release(staging.origin + index);
    }
    return staging.origin;
  }

  void release(int cell) { free_[cell % memory_.banks].insert(cell); }

  /// Returns a free cell for a value. It chooses the bank that holds the fewest of the values that are
  /// accessed together with this one.
  int take_cell(int value) {
    std::vector<int> conflicts(memory_.banks);
    for (const int access : accesses_of_[value]) {
      for (const int other : accesses_[access]) {
        if (const int cell = cells_.of_value[other]; cell != unplaced) ++conflicts[cell % memory_.banks];
      }
    }
    // The memory grows only if few cells are free, and then by one cell in each bank.
    std::size_t free_cells = 0;
    for (const std::set<int>& bank : free_) free_cells += bank.size();
    for (int k = 0; free_cells < 2 * free_.size() && k < memory_.banks; ++k)
      release(top_ = std::max(top_ + 1, cells_.end));
    int best = -1;
    const auto rank = [&](int bank) { return std::pair(conflicts[bank], *free_[bank].begin()); };
    for (int bank = 0; bank < memory_.banks; ++bank) {
      if (!free_[bank].empty() && (best < 0 || rank(bank) < rank(best))) best = bank;
    }
    const int cell = free_[best].extract(free_[best].begin()).value();
    cells_.end = std::max(cells_.end, cell + 1);
    return cell;
  }

  const std::vector<Value>& values_;
  const std::vector<Round>& rounds_;
  const Memory& memory_;
  Cells cells_;
  /// The first lists the values of each simultaneous access, and the second lists the accesses to each value.
  std::vector<std::vector<int>> accesses_, accesses_of_;
  /// For each value, the last round that reads it, or -1.
  std::vector<int> last_read_;
  /// The free cells of each bank.
  std::vector<std::set<int>> free_;
  /// The last cell that was added to `free_` when the memory grew.
  int top_ = -1;
};

}  // namespace

Cells assign_cells(const Chains& chains, const std::vector<Round>& rounds, const Memory& memory) {
  return CellAssigner(chains, rounds, memory).assign();
}

}  // namespace stiffsweep::team
