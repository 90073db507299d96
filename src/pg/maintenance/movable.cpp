#include "pg/maintenance/movable.h"

#include "pg/base/expressions.h"
#include "pg/catalog/indexes.h"
#include "pg/catalog/replication.h"
#include "pg/jobs/isolation.h"

extern "C" {
#include "access/genam.h"
#include "access/xact.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteHandler.h"
}

namespace lss {
namespace {

bool has_moved = false;  // in this transaction

bool has_exclusion_constraint(Relation table) {
  const List* indexes = RelationGetIndexList(table);
  bool found = false;
  for (int i = 0; i < list_length(indexes); ++i) {
    Relation index = index_open(list_nth_oid(indexes, i), AccessShareLock);
    found |= index->rd_index->indisexclusion;
    index_close(index, AccessShareLock);
  }
  return found;
}

bool is_read_by_stored_values(Relation table, AttrNumber iv) {
  bool read = is_partitioned_by(RelationGetRelid(table), iv);
  for (int column = 1; column <= RelationGetNumberOfAttributes(table); ++column) {
    const FormData_pg_attribute& attribute = *TupleDescAttr(RelationGetDescr(table), column - 1);
    if (attribute.attisdropped || attribute.attgenerated == 0) continue;
    Bitmapset* columns = nullptr;
    pull_varattnos(build_column_default(table, column), 1, &columns);
    read |= column == iv || includes_column(columns, iv);
  }
  return read;
}

void check_before_commit(XactEvent event, void* /*arg*/) {
  if (std::exchange(has_moved, false) &&
      (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)) {
    require_no_hidden_conflict();
  }
}

}  // namespace

const char* obstacle_to_moves(Relation table, const Attachment& attachment) {
  if (!may_publish_updates(table)) {
    return "its updates are published, and it has no replica identity that would allow one";
  }
  // The apply worker reads the index and then the heap, with no snapshot. It misses a row that is
  // moved between the two, and drops the change. And where the table is published in turn, a move
  // would send the row's old values back.
  if (is_subscribed(attachment.relid)) {
    return "it is the target of a subscription, and a move could lose or undo a replicated update";
  }
  // An inserter misses a moved row in the same way, and relies on the updater to see the conflict.
  if (has_exclusion_constraint(table)) {
    return "it has an exclusion constraint, which a move could hide from a concurrent writer";
  }
  if (is_in_foreign_key(table, attachment.iv)) return "its key column is part of a foreign key";
  return is_read_by_stored_values(table, attachment.iv)
             ? "a generated column or the partition key depends on its key column"
             : nullptr;
}

bool may_move_in_this_transaction() {
  if (!IsolationIsSerializable() && has_serializable_transactions()) return false;
  has_moved = true;
  return true;
}

void install_commit_check() { RegisterXactCallback(check_before_commit, nullptr); }

}  // namespace lss
