// The filter's share of the server's dynamic shared memory, capped by lss.filter_memory.
#pragma once

#include "pg/base/server.h"

#include "core/serialized.h"
#include "pg/base/prefetch.h"
#include "pg/jobs/memory.h"

namespace lss {

void define_filter_memory();

// Zeroed; invalid if it would exceed the cap. Without what it must have, a report is written.
// What an ordinary UPDATE needs is given past the cap.
enum class Need { kMust, kWish, kPastTheCap };
dsa_pointer allocate_within_budget(std::size_t bytes, Need need = Need::kMust);
// Why the last such report would find no memory even now, as a phrase for users; or null.
const char* lack_of_memory();
void free_within_budget(dsa_pointer memory, std::size_t bytes);

template <class T>
T* at(dsa_pointer pointer) {
  return static_cast<T*>(dsa_get_address(shared_area(), pointer));
}

// Larger geometries and ids are not held in memory.
constexpr std::size_t kMaxSharedBytes = 2048;

// A string in shared memory: in place if it is short, else in a block that it keeps for the next.
template <std::size_t kInPlace, std::size_t kMost = kMaxSharedBytes>
class SharedBytes {
 public:
  Bytes get() const { return {capacity_ == 0 ? data_.data() : at<char>(block()), size_}; }
  bool empty() const { return size_ == 0; }
  std::size_t bytes_elsewhere() const { return capacity_; }
  // Loads the first cache lines of the block, if there is one.
  void prefetch_elsewhere() const {
    if (capacity_ == 0) return;
    const char* start = at<char>(block());
    for (std::size_t i = 0; i < std::min<std::size_t>(size_, 256); i += 64)
      prefetch_memory(start + i);
  }

  // False, with nothing changed, if there is no room.
  bool set(Bytes bytes, Need need = Need::kMust) {
    if (bytes.size() > std::max<std::size_t>(kInPlace, capacity_) && !grow(bytes.size(), need)) {
      return false;
    }
    copy_bytes(capacity_ == 0 ? data_.data() : at<char>(block()), bytes);
    size_ = static_cast<std::uint16_t>(bytes.size());
    return true;
  }
  void release() {
    if (capacity_ != 0) free_within_budget(block(), capacity_);
    size_ = capacity_ = 0;
  }

 private:
  dsa_pointer block() const {
    dsa_pointer pointer = 0;
    std::memcpy(&pointer, data_.data(), sizeof pointer);
    return pointer;
  }
  bool grow(std::size_t size, Need need) {
    const std::size_t capacity = TYPEALIGN(64, size);
    const dsa_pointer pointer = size > kMost ? 0 : allocate_within_budget(capacity, need);
    if (!DsaPointerIsValid(pointer)) return false;
    release();
    std::memcpy(data_.data(), &pointer, sizeof pointer);
    capacity_ = static_cast<std::uint16_t>(capacity);
    return true;
  }

  std::uint16_t size_ = 0;
  std::uint16_t capacity_ = 0;  // of the block, if there is one
  std::array<char, kInPlace> data_{};
};

}  // namespace lss
