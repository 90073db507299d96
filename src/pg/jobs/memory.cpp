#include "pg/jobs/memory.h"

extern "C" {
#include "storage/shmem.h"
}

namespace lss {
namespace {

constexpr auto kRoots = static_cast<std::size_t>(Root::kCount);

// The name is that of the last release that changed the layout of anything in this memory.
// Connections that have loaded releases with the same name share it, and need no restart.
constexpr const char* kMemoryName = "lss 1.2.0";

template <std::size_t kSize>
struct Anchor {
  // Finds the one of this name in the server's spare shared memory, or makes it.
  static Anchor& named(const char* name) {
    LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
    bool found = false;
    auto* shared = static_cast<Anchor*>(ShmemInitStruct(name, sizeof(Anchor), &found));
    if (!found) {
      *shared = {};
      shared->tranche = LWLockNewTrancheId();
      LWLockInitialize(&shared->lock, shared->tranche);
    }
    LWLockRelease(AddinShmemInitLock);
    LWLockRegisterTranche(shared->tranche, "lss");
    return *shared;
  }

  int tranche;
  LWLock lock;  // guards the rest
  bool has_area;
  dsa_handle area;
  std::array<dsa_pointer, kSize> roots;
};

Anchor<kRoots>& anchor() {
  static Anchor<kRoots>* known = nullptr;
  if (known == nullptr) known = &Anchor<kRoots>::named(kMemoryName);
  return *known;
}

dsa_area* mapped_area = nullptr;

}  // namespace

int shared_tranche() { return anchor().tranche; }

bool is_shared_area_mapped() { return mapped_area != nullptr; }

dsa_area* shared_area() {
  if (mapped_area != nullptr) return mapped_area;
  auto& shared = anchor();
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
  mapped_area = area;
  return area;
}

void* shared_root(Root root, std::size_t size, void (*initialize)(void* memory)) {
  static std::array<void*, kRoots> known{};
  const auto number = static_cast<std::size_t>(root);
  if (known[number] != nullptr) return known[number];
  dsa_area* area = shared_area();
  auto& shared = anchor();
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

// Releases 1.0.0 and 1.1.0 have three roots, of which the last is the filter's.
bool older_release_has_filter() {
  static const volatile dsa_pointer* root = nullptr;
  if (root == nullptr) root = &Anchor<3>::named("lss 1.0.0").roots.back();
  return DsaPointerIsValid(*root);
}

}  // namespace lss
