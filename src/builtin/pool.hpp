// Provides the memory of the arrays whose size is known only at run time.
#pragma once

#include <cstddef>
#include <vector>

namespace stiffsweep::builtin {

/// Each thread has its own pool. The block that was given back last is the next to be taken, so the pool
/// works like a stack, and costs a few instructions for each array. It stops allocating once the driver has
/// been through each of its paths. The destructor frees all blocks, whether or not they were given back.
class Pool {
 public:
  static constexpr std::size_t alignment = 64;

  Pool() = default;
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  ~Pool();

  /// Returns a block of at least this size. A block that has never been given back is zeroed. Throws
  /// std::bad_alloc if no memory is left.
  void* take(std::size_t bytes) {
    if (free_->capacity < bytes) [[unlikely]]
      add_block(bytes);
    Header* const header = free_;
    free_ = header->next;
    return header + 1;
  }

  /// Prepares blocks, so that `arrays` arrays of up to `bytes` bytes each can live at once without an
  /// allocation.
  void reserve(std::size_t arrays, std::size_t bytes);

  void give_back(void* block) {
    Header* const header = static_cast<Header*>(block) - 1;
    header->next = free_;
    free_ = header;
  }

 private:
  /// Each block has a header just before it.
  struct Header {
    Header* next;
    std::size_t capacity;
    std::size_t allocation;  ///< The position of the block's memory in allocations_.
  };

  /// Puts a new block of this size at the front of the free list. It replaces the first free block, if there
  /// is one.
  void add_block(std::size_t bytes);

  Header end_{};  // This sentinel ends the list of free blocks, and is too small for any array.
  Header* free_ = &end_;
  std::vector<void*> allocations_;
};

}  // namespace stiffsweep::builtin
