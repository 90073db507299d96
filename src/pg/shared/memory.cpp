#include "pg/shared/memory.h"

extern "C" {
#include "storage/shmem.h"
}

namespace lss {
namespace {

constexpr auto kRoots = static_cast<std::size_t>(Root::kCount);

// Connections with an old and a new library share this memory until a restart, so that the writes
// of each end the positions that the other has absorbed. The name is that of the last release that
// changed the layout of anything in it; such a release needs a restart.
constexpr const char* kMemoryName = "lss 1.0.0";

struct Anchor {
  int tranche;
  LWLock lock;  // guards the rest
  bool has_area;
  dsa_handle area;
  std::array<dsa_pointer, kRoots> roots;
};

Anchor& anchor() {
  static Anchor* known = nullptr;
  if (known != nullptr) return *known;
  LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
  bool found = false;
  auto* shared = static_cast<Anchor*>(ShmemInitStruct(kMemoryName, sizeof(Anchor), &found));
  if (!found) {
    *shared = {};
    shared->tranche = LWLockNewTrancheId();
    LWLockInitialize(&shared->lock, shared->tranche);
  }
  LWLockRelease(AddinShmemInitLock);
  LWLockRegisterTranche(shared->tranche, "lss");
  known = shared;
  return *known;
}

}  // namespace

int shared_tranche() { return anchor().tranche; }

dsa_area* shared_area() {
  static dsa_area* known = nullptr;
  if (known != nullptr) return known;
  Anchor& shared = anchor();
  MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);
  LWLockAcquire(&shared.lock, LW_EXCLUSIVE);
  dsa_area* area = shared.has_area ? dsa_attach(shared.area) : dsa_create(shared.tranche);
  dsa_pin_mapping(area);
  if (!shared.has_area) {
    dsa_pin(area);
    shared.area = dsa_get_handle(area);
    shared.has_area = true;
  }
  LWLockRelease(&shared.lock);
  MemoryContextSwitchTo(caller);
  known = area;
  return known;
}

void* shared_root(Root root, std::size_t size, void (*initialize)(void* memory)) {
  static std::array<void*, kRoots> known{};
  const auto number = static_cast<std::size_t>(root);
  if (known[number] != nullptr) return known[number];
  dsa_area* area = shared_area();
  Anchor& shared = anchor();
  LWLockAcquire(&shared.lock, LW_EXCLUSIVE);
  if (!DsaPointerIsValid(shared.roots[number])) {
    const dsa_pointer fresh = dsa_allocate0(area, size);
    initialize(dsa_get_address(area, fresh));
    shared.roots[number] = fresh;
  }
  known[number] = dsa_get_address(area, shared.roots[number]);
  LWLockRelease(&shared.lock);
  return known[number];
}

}  // namespace lss
