#include "pg/live/store/registry.h"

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

std::int64_t count_pending(Positions& positions) {
  std::int64_t pending = 0;
  positions.for_each(
      [&](Entry& entry) { pending += static_cast<int>(entry.pending() != nullptr); });
  return pending;
}

}  // namespace

Registry& registry() { return shared_root<Registry>(Root::kFilter); }

Positions* find_positions(Oid relid, Oid tracking) {
  // Neither library would see the other's writes, and a flush would undo them.
  if (older_release_has_filter()) {
    ereport(
        ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
        errmsg("an older release of lss has used the position filter since the server started"),
        errhint("Restart the server to finish the upgrade. A clean shutdown flushes the pending "
                "positions."));
  }
  LWLockAcquire(&registry().lock, LW_SHARED);
  auto* positions = at<Positions>(link_to(MyDatabaseId, relid, tracking));
  LWLockRelease(&registry().lock);
  return positions;
}

Positions& find_or_add_positions(Relation table, Oid tracking) {
  const Oid relid = RelationGetRelid(table);
  if (Positions* positions = find_positions(relid, tracking)) return *positions;
  LWLockAcquire(&registry().lock, LW_EXCLUSIVE);
  dsa_pointer& link = link_to(MyDatabaseId, relid, tracking);
  if (!DsaPointerIsValid(link)) {
    const dsa_pointer memory = dsa_allocate(shared_area(), sizeof(Positions));
    auto* fresh = new (at<Positions>(memory)) Positions();
    fresh->database = MyDatabaseId;
    fresh->relid = relid;
    fresh->tracking = tracking;
    fresh->name = table->rd_rel->relname;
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
    all.push_back({it->database, it->relid, it->tracking});
  }
  LWLockRelease(&registry().lock);
  return all;
}

// The lock keeps them from being freed meanwhile.
Vector<Leftover> leftovers_of(Oid database) {
  Vector<Leftover> all;
  LWLockAcquire(&registry().lock, LW_SHARED);
  for (auto* it = at<Positions>(registry().first); it != nullptr; it = at<Positions>(it->next)) {
    const std::int64_t pending = it->database == database ? count_pending(*it) : 0;
    if (pending > 0) all.push_back({it->relid, it->name, pending});
  }
  LWLockRelease(&registry().lock);
  return all;
}

void drop_entries(Positions& positions, Loss loss) {
  long long pending = 0;
  positions.keep_if([&](Entry& entry) {
    pending += static_cast<int>(entry.pending() != nullptr);
    return false;
  });
  if (pending == 0) return;
  const bool rows_remain = loss == Loss::kUntracked;
  ereport(
      rows_remain ? WARNING : LOG, errcode(ERRCODE_WARNING),
      errmsg("lss has dropped %lld pending positions of \"%s\"", pending, NameStr(positions.name)),
      errdetail("Table %u of database %u %s.", positions.relid, positions.database,
                rows_remain ? "is no longer tracked" : "has been dropped"),
      rows_remain ? errhint("lss.untrack flushes a table before it ends its tracking.") : 0);
}

void free_positions(const Listing& listing, Loss loss) {
  LWLockAcquire(&registry().lock, LW_EXCLUSIVE);
  dsa_pointer& link = link_to(listing.database, listing.relid, listing.tracking);
  const dsa_pointer memory = link;
  if (DsaPointerIsValid(memory)) link = at<Positions>(memory)->next;
  LWLockRelease(&registry().lock);
  if (!DsaPointerIsValid(memory)) return;
  HOLD_INTERRUPTS();
  drop_entries(*at<Positions>(memory), loss);
  dsa_free(shared_area(), memory);
  RESUME_INTERRUPTS();
}

}  // namespace lss
