#pragma once

#include <array>
#include <cstddef>

namespace lss {

// The most rows whose memory is loaded together.
constexpr std::size_t kMostPrefetched = 128;

// Starts to bring memory into the processor's caches. In a short loop many misses overlap. Any
// address is safe.
inline void prefetch_memory(const void* address) { __builtin_prefetch(address); }

}  // namespace lss
