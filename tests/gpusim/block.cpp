// The memory that the threads of a block reach.
#include "block.hpp"

namespace gpusim {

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
