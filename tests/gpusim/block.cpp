// The memory that the threads of a block reach.
#include "block.hpp"

#include <algorithm>
#include <span>

namespace gpusim {

void Traffic::count(Word bytes_each, bool stores, Counts& counts) {
  constexpr Word sector_bytes = 32;
  const std::span addresses = std::span(addresses_).first(size_);
  if (!std::ranges::is_sorted(addresses)) std::ranges::sort(addresses);
  Word sectors = 0, bytes = 0, previous = 0;
  for (const Word address : addresses) {
    sectors += address / sector_bytes != previous / sector_bytes ? 1 : 0;
    bytes += address != previous ? bytes_each : 0;
    previous = address;
  }
  const Word fewest = (bytes + sector_bytes - 1) / sector_bytes;
  counts.sectors += sectors;
  counts.fewest_sectors += fewest;
  counts.store_sectors += stores ? sectors : 0;
  counts.fewest_store_sectors += stores ? fewest : 0;
}

char* Block::locate(const Request& request, const Ordering& ordering) {
  const auto [space, address, bytes, writes, access] = request;
  if (space == Space::global) {
    auto* cell = static_cast<char*>(grid->memory.find(grid->launch.device, address, bytes));
    grid->memory.note(address, bytes, writes, access, ordering);
    return cell;
  }
  std::vector<char>& area = space == Space::shared ? shared : grid->launch.parameters;
  if (address >= area.size() || bytes > area.size() - address)
    throw Fault("access out of bounds in shared or parameter memory");
  if (space == Space::shared) history.note(address, bytes, writes, access, ordering);
  return &area[address];
}

}  // namespace gpusim
