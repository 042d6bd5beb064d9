// Schedules the blocks and warps of a launch.
#include "launch.hpp"

#include <deque>

#include "warp.hpp"

namespace gpusim {
namespace {

/// A place for one block at a time.
class Processor {
 public:
  bool is_idle() const { return live_.empty(); }

  void start(Grid& grid, Word number) {
    const Launch& launch = grid.launch;
    const auto [columns, rows, layers] = launch.grid;
    block_ = {
        .grid = &grid,
        .index = {static_cast<unsigned>(number % columns), static_cast<unsigned>(number / columns % rows),
                  static_cast<unsigned>(number / columns / rows)},
        .shared = std::vector(launch.kernel->shared_bytes, Memory::poison),
        .dynamic_shared = std::vector(launch.dynamic_shared_bytes, Memory::poison)};
    const unsigned threads = launch.block[0] * launch.block[1] * launch.block[2];
    const Word warps = (threads + warp_size - 1) / warp_size;
    warps_.resize(std::max(warps_.size(), warps));
    for (unsigned k = 0; k < warps; ++k)
      live_.emplace_back(&warps_[k])->start(block_, number * warps * warp_size, k * warp_size, threads);
  }

  void abandon() { live_.clear(); }

  /// Gives one of the warps a turn.
  void run() {
    constexpr Word longest_shuffled_turn = 2000;
    const Grid& grid = *block_.grid;
    const auto is_running = [](const Warp* warp) { return warp->state() == Warp::State::running; };
    std::rotate(live_.begin(), live_.begin() + static_cast<std::ptrdiff_t>(grid.draw(live_.size())),
                live_.end());
    (*std::ranges::find_if(live_, is_running))
        ->run(grid.shuffler ? 1 + grid.draw(longest_shuffled_turn) : ~Word{0});
    std::erase_if(live_, [](const Warp* warp) { return warp->state() == Warp::State::done; });
    if (std::ranges::none_of(live_, is_running)) std::ranges::for_each(live_, &Warp::pass_barrier);
  }

 private:
  Block block_;
  std::deque<Warp> warps_;
  std::vector<Warp*> live_;
};

}  // namespace

Counts execute(Launch& launch, Memory& memory, std::mt19937_64* shuffler) {
  constexpr std::size_t most_blocks_at_once = 3;
  // Kept, since registers take long to allocate.
  static auto* const all = new std::array<Processor, most_blocks_at_once>();
  static Tick now = 0;
  Grid grid{launch, memory, now, now, shuffler};
  const std::span processors = std::span(*all).first(shuffler ? most_blocks_at_once : 1);
  std::ranges::for_each(processors, &Processor::abandon);

  // Blocks start in order, as on hardware: Thrust's scans wait for the blocks before theirs.
  const Word blocks = Word{launch.grid[0]} * launch.grid[1] * launch.grid[2];
  for (Word next = 0; next < blocks || !std::ranges::all_of(processors, &Processor::is_idle);) {
    Processor& processor = processors[grid.draw(processors.size())];
    if (!processor.is_idle())
      processor.run();
    else if (next < blocks)
      processor.start(grid, next++);
  }
  return grid.counts;
}

}  // namespace gpusim
