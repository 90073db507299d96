// The columns of a table as the filter would use them, and what speaks against it.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"
#include "pg/live/store/fields.h"
#include "pg/live/store/track_settings.h"

namespace lss {

struct TrackedColumns {
  AttrNumber id = 0;  // 0 if there is no usable primary key
  Oid id_column_type = InvalidOid;
  Oid id_type = InvalidOid;  // the same, or the base type of a domain
  Oid id_index = InvalidOid;
  AttrNumber geom = 0;  // 0 if it is no longer attached
  AttrNumber iv = 0;
  Grid grid;
  Fields fields;
  bool has_before_triggers = false;  // of the user's, which may change or skip an updated row

  // Why reports must not be absorbed, and what to do about it; or null.
  const char* obstacle = nullptr;
  const char* remedy = nullptr;

  // Only the first objection is kept.
  void object(const char* new_obstacle, const char* new_remedy) {
    if (obstacle != nullptr) return;
    obstacle = new_obstacle;
    remedy = new_remedy;
  }
};

TrackedColumns examine_columns(Relation table, const Attachment& attachment,
                               const TrackSettings& settings);

// The columns that a generated column is computed from, offset as `pull_varattnos` offsets them.
Bitmapset* sources_of(Relation table, AttrNumber generated);
bool is_time_type(Oid type);
void require_time_type(const char* column, Oid type);

// The column of a primary key that `RowId` can stand for; or 0.
AttrNumber usable_key_of(Relation table);
constexpr const char* kNoUsableKey = "it has no primary key of one integer, uuid or text column";
constexpr const char* kAddUsableKey =
    "Add one. It must not be deferrable, nor have a nondeterministic collation.";

}  // namespace lss
