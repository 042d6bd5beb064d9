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
  const bool is_dynamic = space == Space::shared && address >= dynamic_shared_start;
  std::vector<char>& area = is_dynamic               ? dynamic_shared
                            : space == Space::shared ? shared
                                                     : grid->launch.parameters;
  const Word offset = is_dynamic ? address - dynamic_shared_start : address;
  if (offset >= area.size() || bytes > area.size() - offset)
    throw Fault("access out of bounds in shared or parameter memory");
  if (space == Space::shared) history.note(address, bytes, writes, access, ordering);
  return &area[offset];
}

}  // namespace gpusim
