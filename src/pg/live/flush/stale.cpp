#include "pg/live/flush/stale.h"

#include "pg/live/store/registry.h"

extern "C" {
#include "utils/inval.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

bool has_trigger(Relation table, Oid trigger) {
  const TriggerDesc* all = table->trigdesc;
  return all != nullptr && std::ranges::count(std::span(all->triggers, all->numtriggers), trigger,
                                              &Trigger::tgoid) > 0;
}

}  // namespace

// Dropping a trigger waits for the table's readers, so then nobody can be using its `Positions`.
// Replacing it with CREATE OR REPLACE does not, so those are only emptied.
void free_stale_entries(Oid relid, Relation table, Oid trigger) {
  for (const Listing& it : list_positions()) {
    if (it.database != MyDatabaseId || it.relid != relid) continue;
    if (table == nullptr) {
      free_positions(it, Loss::kWithTheirRows);
    } else if (!has_trigger(table, it.tracking)) {
      free_positions(it, Loss::kUntracked);
    } else if (it.tracking != trigger) {
      drop_entries(*find_positions(relid, it.tracking), Loss::kUntracked);
    }
  }
}

void free_entries_of_dropped_databases() {
  const Vector<Listing> all = list_positions();
  AcceptInvalidationMessages();  // so that no database in the list is too new to be seen
  for (const Listing& it : all) {
    if (!SearchSysCacheExists1(DATABASEOID, ObjectIdGetDatum(it.database))) {
      free_positions(it, Loss::kWithTheirRows);
    }
  }
}

}  // namespace lss
