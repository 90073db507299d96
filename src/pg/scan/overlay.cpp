#include "pg/scan/overlay.h"

#include "pg/base/boundary.h"
#include "pg/base/expressions.h"
#include "pg/live/store/position_values.h"
#include "pg/live/store/tracking.h"
#include "pg/postgis/names.h"
#include "pg/write/running_writes.h"

extern "C" {
#include "access/htup_details.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

// What `position_of` gives for a record: a varlena with this head, then the geometry as a value of
// its own if it is shown, and then the record.
struct RecordCopy {
  static constexpr std::size_t kMostBytes = 32 + kMaxSharedBytes + kMostBytesWithEnds;

  static void make(varlena* memory, const Position& position, FieldSet shown) {
    auto* copy = reinterpret_cast<RecordCopy*>(memory);
    copy->shown = shown;
    copy->record_at = sizeof(RecordCopy);
    if ((shown & kGeometryField) != 0) {
      copy->record_at += VARSIZE(fill_geometry(copy + 1, position.geometry()));
    }
    const Bytes record = (shown & ~kGeometryField) == 0 ? Bytes() : position.values.get();
    std::ranges::copy(record, reinterpret_cast<char*>(copy) + copy->record_at);
    SET_VARSIZE(memory, copy->record_at + record.size());
  }

  std::uint32_t length_word;
  std::uint32_t record_at;
  FieldSet shown;
};

}  // namespace

AttrNumber live_column(const Expr* clause) {
  if (!IsA(clause, FuncExpr)) return 0;
  const auto* call = reinterpret_cast<const FuncExpr*>(clause);
  if (list_length(call->args) != 1) return 0;
  const Var* column = as_column(static_cast<Node*>(linitial(call->args)));
  if (column == nullptr || function_name_in(call->funcid, names().lss_schema) != "live") return 0;
  return column->varattno;
}

Overlay* Overlay::take_from(List*& clauses, Relation table, Snapshot snapshot) {
  const std::span<Expr*> all = items<Expr>(clauses);
  if (std::none_of(all.begin(), all.end(), live_column)) return nullptr;
  const Tracking* tracking = tracking_of(RelationGetRelid(table));
  bool wanted = false;
  clauses = NIL;
  for (Expr* clause : all) {
    const AttrNumber column = live_column(clause);
    if (column == 0) clauses = lappend(clauses, clause);
    wanted |= tracking != nullptr && tracking->sees_writes && column == tracking->geom;
  }
  // EXPLAIN may come without a snapshot.
  Positions* positions = wanted && snapshot != nullptr ? tracking->positions() : nullptr;
  return positions == nullptr ? nullptr : make<Overlay>(table, *tracking, *positions, snapshot);
}

Overlay::Overlay(Relation table, const Tracking& tracking, Positions& positions, Snapshot snapshot)
    : columns_(RelationGetDescr(table)),
      id_(tracking.id),
      id_type_(tracking.id_type),
      geom_(tracking.geom),
      iv_(tracking.iv),
      grid_(tracking.grid),
      fields_(tracking.fields),
      positions_(positions),
      viewpoint_(snapshot),
      position_(static_cast<varlena*>(
          palloc(fields_.has_records() ? RecordCopy::kMostBytes : VARHDRSZ + kMaxSharedBytes))) {
  if (!fields_.has_records()) return;
  values_ = static_cast<Datum*>(palloc(columns_->natts * sizeof(Datum)));
  nulls_ = static_cast<bool*>(palloc(columns_->natts));
  row_memory_ = AllocSetContextCreate(memory_, "lss overlay", ALLOCSET_DEFAULT_SIZES);
}

const varlena* Overlay::position_of(HeapTuple row, std::optional<Key> key,
                                    const Viewpoint& viewpoint) {
  bool isnull = false;
  const RowId id(heap_getattr(row, id_, columns_, &isnull), id_type_);
  Shard& shard = positions_.shard_of(id);
  shard.lock(LW_SHARED);
  const Entry* entry = shard.find(id);
  const Position* position = entry == nullptr ? nullptr : entry->position_from(viewpoint);
  // An old snapshot may meet one that was stored before the table's fields were changed.
  if (position == nullptr || position->form() != fields_.form) {
    shard.unlock();
    return nullptr;
  }
  const Key known_cell = position->key;
  const bool is_record = position->is_record;
  if (is_record) {
    RecordCopy::make(position_, *position, position->fields_from(viewpoint) & served_);
  } else {
    fill_geometry(position_, position->values.get());
  }
  shard.unlock();

  const varlena* geometry = geometry_in(position_);
  if (geometry == nullptr) return position_;
  if (!key) key = DatumGetInt64(heap_getattr(row, iv_, columns_, &isnull));
  if (*key == known_cell || cell_holds(grid_, *key, PointerGetDatum(geometry))) return position_;
  if (!is_record) return nullptr;
  reinterpret_cast<RecordCopy*>(position_)->shown &= ~fields_.groups_of(kGeometryField);
  return position_;
}

const varlena* Overlay::geometry_beside_record(const varlena* position) {
  const auto* copy = reinterpret_cast<const RecordCopy*>(position);
  return (copy->shown & kGeometryField) == 0 ? nullptr : reinterpret_cast<const varlena*>(copy + 1);
}

Shapes Overlay::read_shapes() const {
  Shapes all;
  for (Shard& shard : positions_.shards) {
    shard.lock(LW_SHARED);
    all.add(shard.shapes());
    shard.unlock();
  }
  return all;
}

bool Overlay::serve(List* expressions, int varno) {
  Bitmapset* columns = nullptr;
  pull_varattnos(reinterpret_cast<Node*>(expressions), varno, &columns);
  const FieldSet read = fields_.among(columns);
  served_ = read | kGeometryField;
  return read != 0;
}

// Works only for an id at a fixed offset in the row. PostgreSQL caches that offset when it first
// reads the column. The page is not pinned, so the bytes are copied before they are trusted.
void Overlay::expect(Bytes row) {
#if PG_VERSION_NUM >= 180000
  const CompactAttribute& column = *TupleDescCompactAttr(columns_, id_ - 1);
#else
  const FormData_pg_attribute& column = *TupleDescAttr(columns_, id_ - 1);
#endif
  const int offset = id_ == 1 ? 0 : column.attcacheoff;
  if (row.size() < SizeofHeapTupleHeader || offset < 0) return;
  if (expected_count_ == expected_.size()) prefetch();
  const auto byte = [&](std::size_t at) -> std::size_t {
    return at < row.size() ? reinterpret_cast<const volatile unsigned char&>(row[at]) : 0;
  };
  const std::size_t start = byte(offsetof(HeapTupleHeaderData, t_hoff)) + offset;
  alignas(8) std::array<char, VARATT_SHORT_MAX + 1> copy;  // NOLINT: filled as far as it is read
  if (column.attbyval) {
    if (start + sizeof(Datum) > row.size()) return;
    std::memcpy(copy.data(), row.data() + start, sizeof(Datum));
    expected_[expected_count_++] =
        RowId(fetch_att(copy.data(), true, column.attlen), id_type_).hash();
    return;
  }
  copy[0] = static_cast<char>(byte(start));
  if (column.attlen < 0 && (!VARATT_IS_1B(copy.data()) || VARATT_IS_1B_E(copy.data()))) return;
  const std::size_t size = column.attlen < 0 ? VARSIZE_1B(copy.data()) : column.attlen;
  if (start + size > row.size()) return;
  std::memcpy(&copy[1], row.data() + start + 1, size - 1);
  const RowId id(fetch_att(copy.data(), column.attbyval, column.attlen), id_type_);
  expected_[expected_count_++] = id.hash();
}

void Overlay::prefetch() {
  positions_.prefetch(std::span(expected_).first(std::exchange(expected_count_, 0)));
}

// Without the page's lock, a row that is being added may be half there.
void Overlay::prefetch_page(Page page) {
  const auto last = std::min<std::size_t>(PageGetMaxOffsetNumber(page), MaxHeapTuplesPerPage);
  const volatile ItemIdData* pointers = reinterpret_cast<PageHeader>(page)->pd_linp;
  for (std::size_t i = 0; i < last; ++i) {
    const unsigned place = pointers[i].lp_off;
    if (pointers[i].lp_flags == LP_NORMAL && place < BLCKSZ) expect({page + place, BLCKSZ - place});
  }
  prefetch();
}

char* Overlay::room_for(std::size_t bytes) {
  if (bytes > copy_capacity_) {
    if (copy_ != nullptr) pfree(std::exchange(copy_, nullptr));
    copy_ = static_cast<char*>(MemoryContextAlloc(memory_, 2 * bytes));
    copy_capacity_ = 2 * bytes;
  }
  return copy_;
}

void Overlay::substitute(HeapTuple row, const varlena* position) {
  if (position == nullptr) return;
  if (!fields_.has_records()) return substitute_geometry(row, position);
  RecordCopy head;  // NOLINT: the position may come from a sort, which does not align it for this
  std::memcpy(&head, position, sizeof head);
  const char* start = reinterpret_cast<const char*>(position);
  if (head.shown == kGeometryField) {
    substitute_geometry(row, reinterpret_cast<const varlena*>(start + sizeof head));
  } else if (head.shown != 0) {
    substitute_fields(row, Record(Bytes(start, VARSIZE(position)).subspan(head.record_at)),
                      head.shown);
  }
}

void Overlay::substitute_geometry(HeapTuple row, const varlena* geometry) {
  const std::size_t size = VARSIZE_ANY_EXHDR(geometry);
  const char* start = reinterpret_cast<char*>(row->t_data);
  bool isnull = false;
  const char* stored = DatumGetPointer(heap_getattr(row, geom_, columns_, &isnull));
  // A column's default can lie outside the row.
  if (!isnull && stored > start && stored < start + row->t_len && !VARATT_IS_EXTERNAL(stored) &&
      !VARATT_IS_COMPRESSED(stored) && VARSIZE_ANY_EXHDR(stored) == size) {
    std::memcpy(room_for(row->t_len), start, row->t_len);
    std::memcpy(copy_ + (VARDATA_ANY(stored) - start), VARDATA_ANY(geometry), size);
    row->t_data = reinterpret_cast<HeapTupleHeader>(copy_);
    return;
  }
  int column = geom_;
  Datum value = PointerGetDatum(geometry);
  isnull = false;
  take_copy(row, heap_modify_tuple_by_cols(row, columns_, 1, &column, &value, &isnull));
}

void Overlay::substitute_fields(HeapTuple row, const Record& record, FieldSet shown) {
  MemoryContext caller = MemoryContextSwitchTo(row_memory_);
  heap_deform_tuple(row, columns_, values_, nulls_);
  Record::Cursor cursor(record);
  for_each_field(shown, [&](int number) {
    const Field& field = fields_.all[number];
    const NullableDatum value = field.decode(cursor.value(number));
    values_[field.column - 1] = value.value;
    nulls_[field.column - 1] = value.isnull;
  });
  take_copy(row, heap_form_tuple(columns_, values_, nulls_));
  MemoryContextSwitchTo(caller);
  MemoryContextReset(row_memory_);
}

// It gets the row's system columns, in place of what marks a new tuple as a composite value.
void Overlay::take_copy(HeapTuple row, HeapTuple changed) {
  changed->t_data->t_ctid = row->t_data->t_ctid;
  changed->t_data->t_infomask &= ~HEAP_XACT_MASK;
  changed->t_data->t_choice = row->t_data->t_choice;
  changed->t_data->t_infomask |= row->t_data->t_infomask & HEAP_XACT_MASK;
  std::memcpy(room_for(changed->t_len), changed->t_data, changed->t_len);
  row->t_len = changed->t_len;
  row->t_data = reinterpret_cast<HeapTupleHeader>(copy_);
  heap_freetuple(changed);
}

// A row that the statement locks or writes comes in its newest version, which the snapshot may not
// see. A row that is only joined to it comes as it was read.
void Overlay::apply_in_recheck(const ScanState& scan, TupleTableSlot* row) {
  const Index number = reinterpret_cast<const Scan*>(scan.ps.plan)->scanrelid;
  const bool as_read = scan.ps.state->es_epq_active->relsubs_slot[number - 1] != row;
  HeapTupleData tuple = *ExecFetchSlotHeapTuple(row, false, nullptr);
  const varlena* position =
      position_of(&tuple, std::nullopt, as_read ? viewpoint_ : Viewpoint(GetLatestSnapshot()));
  if (position == nullptr) return;
  substitute(&tuple, position);
  tuple.t_self = row->tts_tid;
  tuple.t_tableOid = row->tts_tableOid;
  store_copy(&tuple, row);
}

void store_copy(HeapTuple row, TupleTableSlot* slot) {
  ExecForceStoreHeapTuple(row, slot, false);
  slot->tts_tid = row->t_self;
  slot->tts_tableOid = row->t_tableOid;
}

// A write through the view may be checked against its condition, which every row meets.
LSS_FUNCTION(lss_live) {
  if (is_check_option(fcinfo->flinfo->fn_expr)) PG_RETURN_BOOL(true);
  ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
          errmsg("lss.live can only be a whole condition on a column of a plain table"),
          errhint("Query the view that lss.track has made."));
}

// The clause removes no row.
LSS_FUNCTION(lss_live_support) {
  auto* request = reinterpret_cast<Node*>(PG_GETARG_POINTER(0));
  if (!IsA(request, SupportRequestSelectivity)) PG_RETURN_POINTER(nullptr);
  castNode(SupportRequestSelectivity, request)->selectivity = 1;
  PG_RETURN_POINTER(request);
}

}  // namespace lss
