// The memory of the arrays whose size is known only at run time.
#pragma once

#include <cstddef>
#include <vector>

namespace stiffsweep::builtin {

/// Each thread has its own pool. A block that is given back is the next to be taken, so the pool works like a
/// stack, at the cost of a few instructions for each array. It stops allocating once the driver has been
/// through its paths. All blocks are freed with the pool, whether or not they were given back.
class Pool {
 public:
  static constexpr std::size_t alignment = 64;

  Pool() = default;
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  ~Pool();

  /// A block that has never been given back is zeroed. Throws std::bad_alloc.
  void* take(std::size_t bytes) {
    if (free_->capacity < bytes) [[unlikely]]
      add_block(bytes);
    Header* const header = free_;
    free_ = header->next;
    return header + 1;
  }

  /// After this, so many arrays of up to this size can live at once without an allocation.
  void reserve(std::size_t arrays, std::size_t bytes);

  void give_back(void* block) {
    Header* const header = static_cast<Header*>(block) - 1;
    header->next = free_;
    free_ = header;
  }

 private:
  /// It lies just before its block.
  struct Header {
    Header* next;
    std::size_t capacity;
    std::size_t allocation;  ///< its position in allocations_
  };

  /// Replaces the first free block, if there is one, by a larger one.
  void add_block(std::size_t bytes);

  Header end_{};  // closes the list of free blocks, and is too small for any array
  Header* free_ = &end_;
  std::vector<void*> allocations_;
};

}  // namespace stiffsweep::builtin
