// Finds data races.
#include "races.hpp"

#include <algorithm>
#include <bit>

#include "arithmetic.hpp"

namespace gpusim {

void Ordering::start(Tick launch, Word block_first, Word block_end, Word warp_first) {
  launch_ = launch;  // whatever the clocks hold is older
  block_first_ = block_first;
  block_end_ = block_end;
  warp_first_ = warp_first;
}

void Ordering::synchronize(Mask lanes, Tick now) {
  std::array<Tick, warp_size> joined{};
  for_each_lane(~lanes, [&](int other) {
    for_each_lane(lanes, [&](int lane) { joined[other] = std::max(joined[other], seen_[lane][other]); });
  });
  for_each_lane(lanes, [&](int lane) { joined[lane] = now; });
  for_each_lane(lanes, [&](int lane) { seen_[lane] = joined; });
}

void History::note(Word offset, Word bytes, bool writes, Access access, const Ordering& ordering) {
  if (offset / page_bytes >= pages_.size()) pages_.resize(offset / page_bytes + 1);
  Page& page = pages_[offset / page_bytes];
  if (bytes < page.cell_bytes) {
    std::vector<Cell> finer(page_bytes / bytes);
    for (Word k = 0; k < finer.size(); ++k) finer[k] = page.cells[k * bytes / page.cell_bytes];
    page = {bytes, std::move(finer)};
  }

  const auto require_after = [&](Access earlier, const char* verb) {
    if ((earlier.is_strong && access.is_strong) || ordering.orders(earlier, access)) return;
    const bool same_warp = earlier.thread / warp_size == access.thread / warp_size;
    throw Fault(std::string("race between ") + (same_warp ? "lanes" : "warps") + ": thread " +
                std::to_string(access.thread) + (writes ? " writes" : " reads") + " what thread " +
                std::to_string(earlier.thread) + verb);
  };
  const int shift = std::countr_zero(page.cell_bytes);
  Cell* const first = &page.cells[offset % page_bytes >> shift];
  for (Cell* cell = first; cell < first + (bytes >> shift); ++cell) {
    require_after(cell->write, " wrote");
    if (writes) {
      require_after(cell->read, " read");
      require_after(cell->other_read, " read");
      cell->write = access;
    } else {
      if (!ordering.orders(cell->read, access)) cell->other_read = cell->read;
      cell->read = access;
    }
  }
}

}  // namespace gpusim
