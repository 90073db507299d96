#include "pg/maintenance/sweep.h"

#include "pg/activity/activity.h"
#include "pg/base/check.h"
#include "pg/live/store/key_changes.h"
#include "pg/live/store/tracking.h"
#include "pg/postgis/geometry.h"
#include "pg/storage/index_probe.h"
#include "pg/storage/pages.h"
#include "pg/storage/updater.h"
#include "pg/write/placement.h"

namespace lss {
namespace {

// A writer may have to wait for a whole batch, which takes about a millisecond.
constexpr int kBatchRows = 64;
constexpr int kBatchBlocks = 64;

class Mover {
 public:
  Mover(Relation table, const Attachment& attachment) : attachment_(attachment), updater_(table) {}

  // False if the row is held, has changed, or has a later position in the filter that needs its
  // cell.
  bool move(HeapTupleData& row, NullableDatum geom, Key key) {
    if (updater_.lock(row.t_self, LockWaitSkip) != TM_Ok ||
        allowed_key(attachment_, updater_.old_row(), geom, key) != key) {
      return false;
    }
    LSS_ASSERT(key_covers(attachment_.grid, key, peek_geometry(geom).header));
    TupleTableSlot* moved = updater_.copy_row();
    moved->tts_values[attachment_.iv - 1] = Int64GetDatum(key);
    moved->tts_isnull[attachment_.iv - 1] = false;
    updater_.update();
    return true;
  }

  void close() { updater_.close(); }

 private:
  const Attachment& attachment_;
  Updater updater_;
};

bool is_same_layer(const Grid& grid, Key a, Key b) {
  const std::optional<Layer> layer = grid.layer_of(a);
  return layer ? layer->has(b) : a == b;
}

}  // namespace

void Sweep::find_blocks(Relation table, const Attachment& attachment) {
  if (keys.empty()) return;
  const bool by_index = OidIsValid(attachment.index) && keys[0] != KeyRange{kMinKey, kMaxKey};
  blocks.assign(RelationGetNumberOfBlocks(table), !by_index);
  if (!by_index) return;
  for (const KeyRange& range : keys) mark_blocks(attachment, range, blocks);
}

void sweep_batch(Relation table, const Attachment& attachment, Sweep& sweep) {
  const Grid& grid = attachment.grid;
  const Layout& layout = attachment.layout();
  const bool tracked = is_tracked(attachment);
  PageReader reader(table);
  Mover mover(table, attachment);
  const auto consider = [&](HeapTupleData& row) {
    const Key key = reader.key(row, attachment.iv, grid.top());
    const auto holds_key = [key](const KeyRange& keys) { return keys.lo <= key && key <= keys.hi; };
    if (std::none_of(sweep.keys.begin(), sweep.keys.end(), holds_key)) return;
    const NullableDatum geom = reader.column(row, attachment.geom);
    // A central cell is the likeliest to hold a pending position too.
    const Key wanted = tracked ? first_key(grid, layout, geom) : staggered_key(grid, layout, geom);
    if (is_same_layer(grid, key, wanted)) return;
    ++(mover.move(row, geom, wanted) ? sweep.moved : sweep.skipped);
  };
  const std::int64_t before = sweep.moved;
  const std::int64_t enough = before + kBatchRows;
  for (int read = 0; !sweep.is_done() && read < kBatchBlocks && sweep.moved < enough;
       ++sweep.next) {
    // The table may have shrunk since the blocks were chosen.
    if (!sweep.blocks[sweep.next] || sweep.next >= reader.blocks()) continue;
    reader.visit(sweep.next, consider);
    ++read;
  }
  mover.close();
  Activity::of(attachment.relid, attachment.iv).moves += sweep.moved - before;
}

}  // namespace lss
