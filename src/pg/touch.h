#pragma once

#include <cstddef>

namespace lss {

// The most rows whose memory is loaded together.
constexpr std::size_t kMostWarmed = 128;

// Brings memory into the processor's caches. In a short loop many misses overlap. It is a load,
// because a prefetch instruction is often dropped when it misses the TLB; so the address has to be
// mapped, though it may be changing or free.
inline void touch(const void* address) { (void)*static_cast<const volatile char*>(address); }

}  // namespace lss
