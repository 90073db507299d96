// Memory that all processes of the server share, without preloading.
//
// A few bytes of the server's spare shared memory name a dynamic area, which the first user
// creates. It lasts until the server stops or recovers from a crash. Nothing in it is logged.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "storage/lwlock.h"
#include "utils/dsa.h"
}

namespace lss {

// Mapped until this process ends.
dsa_area* shared_area();
bool is_shared_area_mapped();
// For `LWLockInitialize` and dshash tables.
int shared_tranche();

enum class Root { kSchedule, kActivity, kFilter, kServices, kIsolationLevels, kWatches, kCount };

// The server's one object of a kind. The first call in the server zeroes `size` bytes and runs
// `initialize` on them, under a lock; it may allocate in the area, but not ask for another root.
// Only a process's first call can fail, and the address does not change.
void* shared_root(Root root, std::size_t size, void (*initialize)(void* memory));

// The same, for a type that its default constructor initializes.
template <class T>
T& shared_root(Root root) {
  return *static_cast<T*>(shared_root(root, sizeof(T), [](void* memory) { new (memory) T(); }));
}

// Whether a connection that loaded an older library before this one was installed has used the
// position filter. Its positions lie in other memory, which lasts until the server restarts.
bool older_release_has_filter();

}  // namespace lss
