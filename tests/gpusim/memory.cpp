// Device memory.
#include "memory.hpp"

#include <sys/mman.h>

#include <sstream>

namespace gpusim {
namespace {

constexpr Word reserved_bytes = Word{1} << 36;
constexpr Word alignment = 256, gap = 4096;

}  // namespace

Memory::Memory() {
  void* range = mmap(nullptr, reserved_bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (range == MAP_FAILED) throw Fault("cannot reserve addresses for device memory");
  first_ = next_ = reinterpret_cast<Word>(range);
}

Word Memory::allocate(int device, Word bytes) {
  const Word address = next_;
  next_ += bytes / alignment * alignment + gap;
  if (next_ - first_ > reserved_bytes) throw Fault("the addresses for device memory are used up");
  allocations_[address] = {device, std::vector<char>(bytes, poison)};
  return address;
}

bool Memory::release(Word address) {
  recent_ = nullptr;
  return allocations_.erase(address) > 0;
}

Word Memory::used(int device) const {
  Word total = 0;
  for (const auto& entry : allocations_)
    total += entry.second.device == device ? entry.second.bytes.size() : 0;
  return total;
}

std::optional<int> Memory::owner(Word address) const {
  const auto after = allocations_.upper_bound(address);
  if (after == allocations_.begin()) return std::nullopt;
  const auto& [start, allocation] = *std::prev(after);
  return address - start < allocation.bytes.size() ? std::optional(allocation.device) : std::nullopt;
}

void* Memory::find(int device, Word address, Word bytes) {
  const auto is_inside = [&] {
    return recent_ && address >= recent_->first &&
           address - recent_->first + bytes <= recent_->second.bytes.size();
  };
  if (!is_inside()) {
    const auto after = allocations_.upper_bound(address);
    recent_ = after == allocations_.begin() ? nullptr : &*std::prev(after);
  }
  if (is_inside() && (recent_->second.device == device || recent_->second.device == every_device)) {
    return recent_->second.bytes.data() + (address - recent_->first);
  }
  std::ostringstream message;
  message << bytes << " bytes at 0x" << std::hex << address
          << (is_inside()                  ? " belong to another device"
              : is_device_address(address) ? " are out of bounds"
                                           : " are not device memory");
  throw Fault(message.str());
}

}  // namespace gpusim
