#include "pg/live/store/tracking.h"

#include "pg/base/invalidation.h"
#include "pg/catalog/indexes.h"
#include "pg/live/store/position_values.h"
#include "pg/postgis/names.h"

extern "C" {
#include "access/relation.h"
#include "catalog/pg_am_d.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

const Attachment* attachment_named(Relation table, const char* constraint) {
  const std::span<const Attachment> all = attachments_of(table).all;
  for (const Attachment& attachment : all) {
    if (all.size() == 1 || strcmp(attachment.constraint, constraint) == 0) return &attachment;
  }
  return nullptr;
}

// Finds out whether the fields can be updated below the executor. The triggers of a foreign key
// do not count: they do nothing while its columns keep their values.
void examine_updates(Relation table, std::span<const Trigger> triggers, Tracking& tracking) {
  for (const Trigger& trigger : triggers) {
    if (RI_FKey_trigger_type(trigger.tgfoid) != RI_TRIGGER_NONE) {
      tracking.has_foreign_keys = true;
    } else if (TRIGGER_FOR_UPDATE(trigger.tgtype) && !is_our_trigger(trigger) &&
               !is_tracking_trigger(trigger) && !is_watch_trigger(trigger)) {
      return;
    }
  }
  tracking.updates_are_plain =
      table->rd_rel->relam == HEAP_TABLE_AM_OID && table->rd_rules == nullptr &&
      attachments_of(table).all.size() == 1 && !is_in_foreign_key(table, tracking.iv);
}

Tracking* read_tracking(Relation table) {
  static std::uint64_t versions = 0;
  const TriggerDesc* triggers = CopyTriggerDesc(table->trigdesc);
  const Trigger* on_rows = nullptr;
  bool sees_truncate = false;
  for (int i = 0; triggers != nullptr && i < triggers->numtriggers; ++i) {
    const Trigger& trigger = triggers->triggers[i];
    if (!is_tracking_trigger(trigger)) continue;
    sees_truncate |=
        TRIGGER_FOR_TRUNCATE(trigger.tgtype) && trigger.tgenabled == TRIGGER_FIRES_ALWAYS;
    if (trigger.tgtype == (TRIGGER_TYPE_ROW | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE) &&
        trigger.tgnargs >= TrackSettings::kFewestArguments) {
      on_rows = &trigger;
    }
  }
  if (on_rows == nullptr) return nullptr;

  auto* tracking = make<Tracking>();
  tracking->settings = TrackSettings::of(*on_rows);
  if (const Attachment* attachment = attachment_named(table, tracking->settings.constraint)) {
    static_cast<TrackedColumns&>(*tracking) =
        examine_columns(table, *attachment, tracking->settings);
    tracking->guard = pstrdup(attachment->constraint);
  } else {
    tracking->object("the geometry is no longer attached", "Call lss.untrack.");
  }
  tracking->relid = RelationGetRelid(table);
  tracking->trigger = on_rows->tgoid;
  tracking->taps = taps_of(table);
  tracking->version = ++versions;
  tracking->sees_writes =
      tracking->is_usable() && sees_truncate && on_rows->tgenabled == TRIGGER_FIRES_ALWAYS;
  if (!tracking->sees_writes) {
    tracking->object("the triggers that lss.track made are not all enabled ALWAYS",
                     "Call lss.track again.");
  }
  if (tracking->obstacle == nullptr) {
    examine_updates(table, std::span(triggers->triggers, triggers->numtriggers), *tracking);
  }
  return tracking;
}

// A table that is not tracked is cached too, as null, since every writing statement on an attached
// table asks.
struct Cached {
  Oid relid = InvalidOid;
  const Tracking* tracking = nullptr;
  MemoryContext memory = nullptr;
};

std::array<Cached, 509> cache;
std::uint64_t invalidations = 0;

struct DroppedConstraint {
  FullTransactionId in{};
  Oid of = InvalidOid;  // invalid for several tables
};
DroppedConstraint dropped_constraint;

// Running statements may still use it, so it lives until the transaction ends.
void retire(Cached& cached) {
  if (cached.memory != nullptr && TopTransactionContext != nullptr) {
    MemoryContextSetParent(cached.memory, TopTransactionContext);
  } else if (cached.memory != nullptr) {
    MemoryContextDelete(cached.memory);
  }
  cached = {};
}

void invalidate(Oid relid) {
  ++invalidations;
  if (!OidIsValid(relid)) {
    std::for_each(cache.begin(), cache.end(), retire);
  } else if (cache[relid % cache.size()].relid == relid) {
    retire(cache[relid % cache.size()]);
  }
}

void free_plans(void* tracking) {
  for (KeptPlan* it = static_cast<Tracking*>(tracking)->plans; it != nullptr; it = it->next) {
    SPI_freeplan(it->plan);
  }
}

}  // namespace

TimestampTz Tracking::latest_time() const {
  const TimestampTz latest = GetCurrentTimestamp() + settings.max_ahead;
  if (!fields.time_is_local) return latest;
  return DatumGetTimestamp(DirectFunctionCall1(timestamptz_timestamp, TimestampTzGetDatum(latest)));
}

std::optional<StoredTime> Tracking::stored_time(NullableDatum value) const {
  if (!fields.time) return std::nullopt;
  const TimestampTz time = value.isnull ? kNoTime : DatumGetTimestampTz(value.value);
  return StoredTime{fields.form, *fields.time, time > latest_time() ? kNoTime : time};
}

std::optional<StoredTime> Tracking::stored_time(TupleTableSlot* row) const {
  if (!fields.time) return std::nullopt;
  NullableDatum value{};
  value.value = slot_getattr(row, fields.all[*fields.time].column, &value.isnull);
  return stored_time(value);
}

RowVersion Tracking::version_of(TupleTableSlot* row, Key key) const {
  return {.made = {},
          .key = key,
          .cell = cell_of(grid, key),
          .form = fields.form,
          .time = stored_time(row)};
}

const Tracking* tracking_of(Oid relid) {
  Cached& cached = cache[relid % cache.size()];
  if (cached.relid == relid) return cached.tracking;

  const std::uint64_t before = invalidations;
  MemoryContext memory =
      AllocSetContextCreate(TopTransactionContext, "lss tracking", ALLOCSET_SMALL_SIZES);
  MemoryContext caller = MemoryContextSwitchTo(memory);
  Relation table = relation_open(relid, NoLock);
  Tracking* tracking = read_tracking(table);
  relation_close(table, NoLock);
  if (tracking != nullptr) {
    MemoryContextRegisterResetCallback(
        memory, make<MemoryContextCallback>(MemoryContextCallback{free_plans, tracking, nullptr}));
  }
  MemoryContextSwitchTo(caller);
  if (tracking == nullptr) MemoryContextDelete(std::exchange(memory, nullptr));
  if (invalidations == before) {
    retire(cached);
    cached = {relid, tracking, memory};
    if (memory != nullptr) MemoryContextSetParent(memory, CacheMemoryContext);
  }
  return tracking;
}

const Tracking* tracking_of_column(const Attachment& attachment) {
  const Tracking* tracking = tracking_of(attachment.relid);
  return tracking != nullptr && tracking->is_usable() && tracking->iv == attachment.iv ? tracking
                                                                                       : nullptr;
}

bool is_tracked(const Attachment& attachment) {
  const Tracking* tracking = tracking_of(attachment.relid);
  return tracking != nullptr && tracking->iv == attachment.iv;
}

const Tracking& require_tracking(Relation table) {
  const Tracking* tracking = tracking_of(RelationGetRelid(table));
  if (tracking == nullptr) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("\"%s\" is not tracked", RelationGetRelationName(table)),
            errhint("Call lss.track first."));
  }
  return *tracking;
}

const Tracking& require_usable_tracking(Relation table) {
  const Tracking& tracking = require_tracking(table);
  if (!tracking.is_usable()) {
    ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("\"%s\" can no longer be tracked: %s", RelationGetRelationName(table),
                   tracking.obstacle),
            errhint("%s", tracking.remedy));
  }
  return tracking;
}

void install_tracking_cache() { on_table_change(invalidate); }

void note_dropped_constraint(Oid relid) {
  const FullTransactionId now = GetTopFullTransactionId();
  const bool is_first = !FullTransactionIdEquals(dropped_constraint.in, now);
  dropped_constraint = {now, is_first || dropped_constraint.of == relid ? relid : InvalidOid};
}

bool has_dropped_constraint(Oid relid) {
  return FullTransactionIdIsValid(dropped_constraint.in) &&
         FullTransactionIdEquals(dropped_constraint.in, GetTopFullTransactionIdIfAny()) &&
         (dropped_constraint.of == relid || dropped_constraint.of == InvalidOid);
}

bool is_tracking_trigger(const Trigger& trigger) {
  return function_name_in(trigger.tgfoid, names().lss_schema) == "note_write";
}

}  // namespace lss
