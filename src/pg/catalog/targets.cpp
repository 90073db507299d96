#include "pg/catalog/targets.h"

extern "C" {
#include "access/relation.h"
#include "catalog/partition.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
}

namespace lss {

Vector<Target> targets_of_call(FunctionCallInfo fcinfo, Right right, LOCKMODE lock) {
  Relation table = open_table_argument(fcinfo, 0, right, lock);
  const Attachment& attachment = find_attachment(table, name_argument(fcinfo, 1));
  relation_close(table, NoLock);
  const char* iv = get_attname(attachment.relid, attachment.iv, false);
  Vector<Target> targets;
  for (const Oid leaf : storage_of(attachment.relid, lock)) {
    targets.push_back({leaf, get_attnum(leaf, iv)});
  }
  return targets;
}

const Attachment* attachment_at(Relation table, AttrNumber iv) {
  const std::span<const Attachment> all = attachments_of(table).all;
  const auto found = std::ranges::find(all, iv, &Attachment::iv);
  return found == all.end() ? nullptr : &*found;
}

bool may_see_layers(Oid relid) {
  if (get_rel_name(relid) == nullptr || !has_rows_here(relid)) return false;
  if (may_read_all_rows(relid)) return true;
  const List* ancestors = get_rel_relispartition(relid) ? get_partition_ancestors(relid) : NIL;
  for (int i = 0; i < list_length(ancestors); ++i) {
    if (may_read_all_rows(list_nth_oid(ancestors, i))) return true;
  }
  return false;
}

const Attachment* open_for_view(FunctionCallInfo fcinfo, Relation& table) {
  const Oid relid = PG_GETARG_OID(0);
  if (get_rel_relkind(relid) != RELKIND_RELATION || !may_see_layers(relid) ||
      !ConditionalLockRelationOid(relid, AccessShareLock)) {
    return nullptr;
  }
  table = try_relation_open(relid, NoLock);
  if (table == nullptr) return nullptr;
  const Attachment* attachment =
      RELATION_IS_OTHER_TEMP(table)
          ? nullptr
          : attachment_at(table, get_attnum(relid, name_argument(fcinfo, 1)));
  if (attachment == nullptr) relation_close(table, AccessShareLock);
  return attachment;
}

}  // namespace lss
