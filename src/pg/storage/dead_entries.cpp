#include "pg/storage/dead_entries.h"

extern "C" {
#include "access/tableam.h"
#include "utils/snapmgr.h"
}

namespace lss {

// Since a row was noted, VACUUM may have freed its place, and a new row with the same key taken it.
// So the heap is asked again, now that the lock on the leaf keeps the entry from being replaced.
bool DeadEntries::is_dead(Key key, std::span<ItemPointerData> tids) const {
  const auto was_noted = [&](ItemPointerData& tid) {
    return std::ranges::binary_search(
        rows_, Row{key, static_cast<unsigned>(tids.size()), ItemPointerGetBlockNumberNoCheck(&tid),
                   ItemPointerGetOffsetNumberNoCheck(&tid)});
  };
  const auto is_gone = [&](ItemPointerData tid) {
    bool all_dead = false;
    return !table_index_fetch_tuple_check(table_, &tid, SnapshotSelf, &all_dead) && all_dead;
  };
  return std::ranges::all_of(tids, was_noted) && std::ranges::all_of(tids, is_gone);
}

void DeadEntries::mark() {
  std::ranges::sort(rows_);
  std::optional<Key> done;
  for (std::size_t first = 0; first < rows_.size(); ++first) {
    // The leaf is visited only if there are enough rows to make up a whole entry.
    const Row& row = rows_[first];
    const std::size_t last = first + row.entry_size - 1;
    if (row.key == done || last >= rows_.size() || rows_[last].key != row.key ||
        rows_[last].entry_size != row.entry_size) {
      continue;
    }
    btree_.mark_dead(row.key, [&](auto tids) { return is_dead(row.key, tids); });
    done = row.key;
  }
  btree_.release();
  rows_.clear();
}

}  // namespace lss
