#include "pg/filter/registry.h"

namespace lss {
namespace {

// The link that points to it, or the one at the end of the list.
dsa_pointer& link_to(Oid database, Oid relid, Oid tracking) {
  dsa_pointer* link = &registry().first;
  while (DsaPointerIsValid(*link)) {
    auto* it = at<Positions>(*link);
    if (it->tracking == tracking && it->relid == relid && it->database == database) break;
    link = &it->next;
  }
  return *link;
}

}  // namespace

Registry& registry() { return shared_root<Registry>(Root::kFilter); }

Positions* find_positions(Oid relid, Oid tracking) {
  LWLockAcquire(&registry().lock, LW_SHARED);
  auto* positions = at<Positions>(link_to(MyDatabaseId, relid, tracking));
  LWLockRelease(&registry().lock);
  return positions;
}

Positions& find_or_add_positions(Oid relid, Oid tracking) {
  if (Positions* positions = find_positions(relid, tracking)) return *positions;
  LWLockAcquire(&registry().lock, LW_EXCLUSIVE);
  dsa_pointer& link = link_to(MyDatabaseId, relid, tracking);
  if (!DsaPointerIsValid(link)) {
    const dsa_pointer memory = dsa_allocate(shared_area(), sizeof(Positions));
    auto* fresh = new (at<Positions>(memory)) Positions();
    fresh->database = MyDatabaseId;
    fresh->relid = relid;
    fresh->tracking = tracking;
    link = memory;
  }
  auto* positions = at<Positions>(link);
  LWLockRelease(&registry().lock);
  return *positions;
}

Vector<Listing> list_positions() {
  Vector<Listing> all;
  LWLockAcquire(&registry().lock, LW_SHARED);
  for (auto* it = at<Positions>(registry().first); it != nullptr; it = at<Positions>(it->next)) {
    all.push_back({it->database, it->relid, it->tracking, it->flush_due != 0});
  }
  LWLockRelease(&registry().lock);
  return all;
}

void free_positions(const Listing& listing) {
  LWLockAcquire(&registry().lock, LW_EXCLUSIVE);
  dsa_pointer& link = link_to(listing.database, listing.relid, listing.tracking);
  const dsa_pointer memory = link;
  if (DsaPointerIsValid(memory)) link = at<Positions>(memory)->next;
  LWLockRelease(&registry().lock);
  if (!DsaPointerIsValid(memory)) return;
  HOLD_INTERRUPTS();
  at<Positions>(memory)->keep_if([](Entry& /*entry*/) { return false; });
  dsa_free(shared_area(), memory);
  RESUME_INTERRUPTS();
}

}  // namespace lss
