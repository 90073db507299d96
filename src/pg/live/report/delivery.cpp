#include "pg/live/report/delivery.h"

#include "pg/base/expressions.h"
#include "pg/live/report/postponed.h"
#include "pg/live/store/companions.h"
#include "pg/live/store/rights.h"

extern "C" {
#include "access/table.h"
#include "executor/executor.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

// A long statement is cut into batches, which bounds its memory.
constexpr std::size_t kRowsPerBatch = 100'000;
constexpr std::size_t kBytesPerBatch = std::size_t{32} << 20U;
// How many are to come is not known. This many keep `HeldBack` small.
constexpr std::size_t kLikelyRows = 4096;

Relation open_table_of(Relation inbox) {
  const Oid relid = table_of_inbox(inbox);
  if (!OidIsValid(relid)) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("\"%s\" is not the inbox of any table", RelationGetRelationName(inbox)),
            errhint("Drop it, and call lss.track with carry to make one."));
  }
  return open_for_reports(relid, "INSERT into an inbox");
}

}  // namespace

Delivery::Delivery(ResultRelInfo& inbox, EState* estate)
    : table_(open_table_of(inbox.ri_RelationDesc)),
      tracking_(require_tracking(table_)),
      intake_(match_columns(inbox.ri_RelationDesc, ExecGetInsertedCols(&inbox, estate))),
      batch_memory_(
          AllocSetContextCreate(CurrentMemoryContext, "lss batch", ALLOCSET_DEFAULT_SIZES)) {
  require_rights(tracking_, intake_.given());
}

// A column counts as given if the statement names it, or if it has a default.
const Intake& Delivery::match_columns(Relation inbox, const Bitmapset* named) {
  const Fields& fields = tracking_.fields;
  TupleDesc columns = CreateTupleDescCopyConstr(RelationGetDescr(inbox));
  Oid id_type = InvalidOid;
  Vector<Intake::Input> inputs;
  for (int place = 0; place < columns->natts; ++place) {
    const FormData_pg_attribute& column = *TupleDescAttr(columns, place);
    if (column.attisdropped) continue;
    if (!includes_column(named, column.attnum) && !column.atthasdef) {
      if (inbox->trigdesc != nullptr) other_places_.push_back(place);
      continue;
    }
    const AttrNumber number = get_attnum(tracking_.relid, NameStr(column.attname));
    const std::optional<int> field = fields.field_of(number);
    if (number == tracking_.id) {
      id_place_ = place;
      id_type = getBaseType(column.atttypid);
    } else if (field && (fields.inputs & field_bit(*field)) != 0) {
      places_.push_back(place);
      inputs.push_back({*field, column.atttypid});
    } else {
      ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
              errmsg("\"%s\" does not carry a column \"%s\"", RelationGetRelationName(table_),
                     NameStr(column.attname)),
              errhint("Call lss.track with the columns to carry, which also mends the inbox."));
    }
  }
  if (id_place_ < 0) {
    ereport(ERROR, errcode(ERRCODE_NOT_NULL_VIOLATION),
            errmsg("a report needs the column \"%s\"",
                   get_attname(tracking_.relid, tracking_.id, false)),
            errhint("Give the primary key of the object that has moved."));
  }
  return *make<Intake>(table_, tracking_, id_type, inputs);
}

void Delivery::refuse_unnamed_values(TupleTableSlot* row) const {
  for (const int place : other_places_) {
    if (row->tts_isnull[place]) continue;
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("a trigger has set column \"%s\", which the statement leaves out",
                   NameStr(TupleDescAttr(row->tts_tupleDescriptor, place)->attname)),
            errhint("Name the column in the statement, or give it a default in the inbox."));
  }
}

void Delivery::add(TupleTableSlot* row) {
  slot_getallattrs(row);
  refuse_unnamed_values(row);
  const auto value = [row](int place) {
    return NullableDatum{row->tts_values[place], row->tts_isnull[place]};
  };
  std::array<NullableDatum, kMostFields> values;  // NOLINT: filled as far as it is read
  std::ranges::transform(places_, values.begin(), value);
  if (intake_.sets_nothing(values.data())) return;

  const auto make_report = [&] { return intake_.report(value(id_place_), values.data()); };
  MemoryContext caller = MemoryContextSwitchTo(batch_memory_);
  if (RunningWrite* write = batch_ == nullptr ? write_to_wait_for(tracking_.relid) : nullptr) {
    PostponedReports& postponed = PostponedReports::of(*write);
    postponed.begin_call(intake_.given());
    postponed.add(make_report());
    MemoryContextSwitchTo(caller);
    return MemoryContextReset(batch_memory_);
  }
  if (batch_ == nullptr)
    batch_ = make<Batch>(table_, tracking_, intake_.given(), kLikelyRows, &intake_);
  batch_->add_passing(make_report);
  MemoryContextSwitchTo(caller);
  if (++in_batch_ == kRowsPerBatch || batch_->bytes_held() > kBytesPerBatch) {
    // COPY would blame its present line for an error in any of them.
    ErrorContextCallback* context = std::exchange(error_context_stack, nullptr);
    run();
    error_context_stack = context;
  }
}

void Delivery::run() {
  if (batch_ == nullptr) return;
  MemoryContext caller = MemoryContextSwitchTo(batch_memory_);
  std::exchange(batch_, nullptr)->finish();
  in_batch_ = 0;
  MemoryContextSwitchTo(caller);
  MemoryContextReset(batch_memory_);
}

void Delivery::close() {
  run();
  table_close(table_, NoLock);
}

}  // namespace lss
