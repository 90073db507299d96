#include "pg/write/steering.h"

#include "pg/base/boundary.h"
#include "pg/base/wait_point.h"
#include "pg/catalog/row_order.h"
#include "pg/postgis/geometry.h"
#include "pg/storage/page_gate.h"

extern "C" {
#include "access/genam.h"
#include "access/htup_details.h"
#include "nodes/execnodes.h"
#include "storage/bufmgr.h"
#include "storage/smgr.h"
}

namespace lss {
namespace {

// After so many searches in vain, only one in so many is made until one succeeds. A statement that
// updates whole pages fills them all.
constexpr int kPatience = 16;
constexpr int kNoReserve = 100;  // a fillfactor

// What has been changed for the update in hand. All but the closed page is in this process's
// relation cache, which forgets it if it is rebuilt.
struct Preparations {
  Relation table = nullptr;
  BlockNumber closed = InvalidBlockNumber;
  BlockNumber target = InvalidBlockNumber;
  BlockNumber usual_target = InvalidBlockNumber;
  int usual_fillfactor = 0;
};
Preparations prepared;
List* const* open_targets = nullptr;

// An error is no time to lock a page, so the one that it leaves closed waits for this connection's
// next update of the table.
struct Abandoned {
  Oid relid = InvalidOid;
  BlockNumber block = InvalidBlockNumber;
};
Abandoned abandoned;

void reopen_abandoned(Relation table) {
  if (abandoned.relid != RelationGetRelid(table)) return;
  const BlockNumber block = std::exchange(abandoned, {}).block;
  if (block < RelationGetNumberOfBlocks(table)) reopen_page(table, block);
}

Relation open_target(Oid relid) {
  if (open_targets == nullptr) return nullptr;
  for (const ResultRelInfo* target : items<ResultRelInfo>(*open_targets)) {
    if (RelationGetRelid(target->ri_RelationDesc) == relid) return target->ri_RelationDesc;
  }
  return nullptr;
}

void change_fillfactor(Relation table, int from, int to) {
  auto* options = reinterpret_cast<StdRdOptions*>(table->rd_options);
  if (options != nullptr && options->fillfactor == from) options->fillfactor = to;
}

// Safe after an error.
Preparations restore_relation() {
  const Preparations last = std::exchange(prepared, {});
  if (last.table == nullptr) return last;
  change_fillfactor(last.table, kNoReserve, last.usual_fillfactor);
  if (last.table->rd_smgr != nullptr) last.table->rd_smgr->smgr_targblock = last.usual_target;
  return last;
}

// Toasting can only make it less. Generated columns still have their old values.
std::size_t size_to_be(TupleTableSlot* row) {
  slot_getallattrs(row);
  TupleDesc columns = row->tts_tupleDescriptor;
  return MAXALIGN(SizeofHeapTupleHeader + BITMAPLEN(columns->natts)) +
         MAXALIGN(heap_compute_data_size(columns, row->tts_values, row->tts_isnull));
}

// A guess, made without the page's lock: whether the page can take a version as large as this one.
bool has_room(Relation table, TupleTableSlot* row) {
  // A trigger's row has been copied from its page.
  const auto& slot = *reinterpret_cast<BufferHeapTupleTableSlot*>(row);
  const bool pinned = BufferIsValid(slot.buffer);
  const Buffer buffer =
      pinned ? slot.buffer : ReadBuffer(table, ItemPointerGetBlockNumber(&row->tts_tid));
  const volatile auto* header = reinterpret_cast<PageHeader>(BufferGetPage(buffer));
  const bool room =
      header->pd_upper >= header->pd_lower + MAXALIGN(slot.base.tuple->t_len) + sizeof(ItemIdData);
  if (!pinned) ReleaseBuffer(buffer);
  return room;
}

bool is_stored(TupleTableSlot* row) {
  return TTS_IS_BUFFERTUPLE(row) && ItemPointerIsValid(&row->tts_tid) &&
         reinterpret_cast<BufferHeapTupleTableSlot*>(row)->base.tuple != nullptr;
}

// Rows that jump about have no neighbours to keep, and each of their updates would pay.
bool are_near(const Layer& layer, Key a, Key b) {
  const Box from = layer.cell(a);
  const Box to = layer.cell(b);
  const auto is_near = [&](int axis) {
    return std::abs(from.centre(axis) - to.centre(axis)) <= 2 * layer.cell_size(axis);
  };
  return is_near(0) && is_near(1);
}

// Most new courses change cell. To steer them slows their updates by a quarter, which queries repay
// only if they would have to read pages in.
bool is_cached_course(Relation table, TupleTableSlot* row, AttrNumber column) {
  if (table->rd_rel->relpages > NBuffers) return false;
  NullableDatum geom{};
  geom.value = slot_getattr(row, column, &geom.isnull);
  return peek_geometry(geom).header.looks_like_course();
}

}  // namespace

void with_steering(List* const& targets, void (*body)(void* state), void* state) {
  end_steering();
  List* const* const outer = std::exchange(open_targets, &targets);
  PG_TRY();
  {
    guarded([&] { body(state); });
    end_steering();
  }
  PG_FINALLY();
  {
    if (const Preparations last = restore_relation(); last.closed != InvalidBlockNumber)
      abandoned = {RelationGetRelid(last.table), last.closed};
    open_targets = outer;
  }
  PG_END_TRY();
}

void end_steering() {
  if (prepared.table == nullptr) return;
  const BlockNumber taken = RelationGetTargetBlock(prepared.table);
  const Preparations last = restore_relation();
  if (last.closed != InvalidBlockNumber) reopen_page(last.table, last.closed);
  // Another row came first, or a generated column made this one larger. The table may then have
  // been extended, and only the target block tells of the new page.
  if (taken != last.target && taken != InvalidBlockNumber) offer_page(last.table, taken);
}

void Steering::steer(TupleTableSlot* old_row, TupleTableSlot* new_row, Key old_key, Key key) {
  const Attachment& attachment = *attachment_;
  if (!attachment.orders_rows || !keep_order) return;
  if (std::exchange(targets_, open_targets) != open_targets) table_ = open_target(attachment.relid);
  Relation table = table_;
  if (table == nullptr || !is_worth_steering(table) || !is_stored(old_row)) return;
  reopen_abandoned(table);
  const bool fits = has_room(table, old_row);
  if (fits && key == old_key) return;
  // A row that changes layer stays where it is in space, and the new layer may be all but empty.
  const std::optional<Layer> layer = attachment.grid.layer_of(key);
  if (!layer || !layer->has(old_key) || !are_near(*layer, old_key, key)) return;
  if (is_cached_course(table, new_row, attachment.geom)) return;
  if (++misses_ > kPatience && misses_ % kPatience != 0) return;
  const int fillfactor = RelationGetFillFactor(table, HEAP_DEFAULT_FILLFACTOR);
  // A row that is pushed out of a full page would only take the room that others need to stay.
  const std::size_t reserve = BLCKSZ * (100 - fillfactor) / (fits ? 200 : 100);
  const std::size_t size = size_to_be(new_row) + sizeof(ItemIdData);
  prepare(table, old_row->tts_tid,
          {key, layer->keys(), ItemPointerGetBlockNumber(&old_row->tts_tid), fits,
           size + std::max(reserve, size)});
}

void Steering::prepare(Relation table, ItemPointerData version, const PageWish& wish) {
  Relation index = index_open(attachment_->index, RowExclusiveLock);
  const BlockNumber target = find_page(table, index, wish);
  index_close(index, NoLock);
  if (target == InvalidBlockNumber) return;
  misses_ = 0;
  if (target == wish.from || (wish.may_stay && !close_page(table, version))) return;

  prepared = {table, wish.may_stay ? wish.from : InvalidBlockNumber, target,
              RelationGetTargetBlock(table), RelationGetFillFactor(table, HEAP_DEFAULT_FILLFACTOR)};
  // We have judged the room, so heap_update is to take the page if the row fits at all.
  change_fillfactor(table, prepared.usual_fillfactor, kNoReserve);
  RelationSetTargetBlock(table, target);
  wait_point("steering-before-update");
}

}  // namespace lss
