// Device memory. Its addresses are reserved but unreadable on the host, and its contents live elsewhere.
#pragma once

#include <optional>

#include "races.hpp"

namespace gpusim {

class Memory {
 public:
  static constexpr int every_device = -1;
  /// Every bit set: NaN as a float or double, and -1 as an integer.
  static constexpr char poison = '\xFF';

  Memory();

  /// Addresses are never reused, so that a stale pointer stays invalid.
  Word allocate(int device, Word bytes);
  /// Returns false if no allocation starts there.
  bool release(Word address);
  Word used(int device) const;
  bool is_device_address(Word address) const { return address >= first_ && address < next_; }

  /// The contents of a range, which must lie within one allocation of the device.
  void* find(int device, Word address, Word bytes);
  /// For the range that was last found.
  void note(Word address, Word bytes, bool writes, Access access, const Ordering& ordering) {
    recent_->second.history.note(address - recent_->first, bytes, writes, access, ordering);
    recent_->second.is_written = recent_->second.is_written || writes;
  }
  /// Whether no kernel has written to the allocation that was last found.
  bool found_a_table() const { return !recent_->second.is_written; }
  /// The device whose allocation holds the address.
  std::optional<int> owner(Word address) const;

 private:
  struct Allocation {
    int device;
    std::vector<char> bytes;
    History history;
    bool is_written = false;
  };

  std::map<Word, Allocation> allocations_;
  std::pair<const Word, Allocation>* recent_ = nullptr;
  Word first_, next_;
};

}  // namespace gpusim
