// Allocates and frees the blocks of a Pool.
#include "builtin/pool.hpp"

#include <cstdint>
#include <cstdlib>
#include <new>

namespace stiffsweep::builtin {

Pool::~Pool() {
  for (void* allocation : allocations_) std::free(allocation);
}

void Pool::reserve(std::size_t arrays, std::size_t bytes) {
  if (arrays == 0) return;
  void* const block = take(bytes);
  reserve(arrays - 1, bytes);
  give_back(block);
}

void Pool::add_block(std::size_t bytes) {
  Header header{.next = &end_, .capacity = bytes, .allocation = allocations_.size()};
  if (free_ == &end_) {
    allocations_.push_back(nullptr);
  } else {
    header.next = free_->next;
    header.allocation = free_->allocation;
  }
  // calloc gets large blocks as fresh pages from the operating system, so a dense matrix that is kept in
  // reserve costs nothing until it is used.
  char* const memory = static_cast<char*>(std::calloc(sizeof(Header) + alignment + bytes, 1));
  if (!memory) throw std::bad_alloc();
  std::free(allocations_[header.allocation]);
  allocations_[header.allocation] = memory;
  const std::size_t excess = (reinterpret_cast<std::uintptr_t>(memory) + sizeof(Header)) % alignment;
  free_ = new (memory + alignment - excess) Header(header);
}

}  // namespace stiffsweep::builtin
