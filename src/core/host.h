// What the core needs from the program that it runs in: memory, and a chance to be cancelled.
//
// In the server both may leave by longjmp, which skips destructors. Core objects therefore own
// nothing but `Vector`s, whose memory belongs to an arena and goes with it.
#pragma once

#include <cstddef>
#include <type_traits>
#include <vector>

namespace lss {

struct Host {
  void* (*current_arena)();
  void* (*allocate)(void* arena, std::size_t bytes);
  void (*release)(void* memory);
  void (*poll)();
};

// The C++ heap and no cancellation, until the program sets another.
extern Host host;

// Long loops call this.
inline void poll() { host.poll(); }

// Allocates from the arena that was current when the container was made.
template <class T>
struct ArenaAllocator {
  using value_type = T;
  using propagate_on_container_swap = std::true_type;

  ArenaAllocator() = default;
  template <class U>
  ArenaAllocator(const ArenaAllocator<U>& other) : arena(other.arena) {}  // NOLINT: rebinding

  T* allocate(std::size_t n) { return static_cast<T*>(host.allocate(arena, n * sizeof(T))); }
  void deallocate(T* memory, std::size_t /*n*/) { host.release(memory); }
  ArenaAllocator select_on_container_copy_construction() const { return {}; }
  bool operator==(const ArenaAllocator&) const = default;

  void* arena = host.current_arena();
};

template <class T>
using Vector = std::vector<T, ArenaAllocator<T>>;

// For a list that is filled again and again: it keeps its memory, unless it has once been very
// long.
template <class T>
void clear_and_trim(Vector<T>& list) {
  constexpr std::size_t kMostKept = std::size_t{1} << 20U;
  list.clear();
  if (list.capacity() * sizeof(T) > kMostKept) list.shrink_to_fit();
}

}  // namespace lss
