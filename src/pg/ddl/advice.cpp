#include "pg/ddl/advice.h"

#include "pg/base/sql.h"
#include "pg/catalog/hot_obstacles.h"
#include "pg/catalog/replication.h"
#include "pg/catalog/targets.h"
#include "pg/maintenance/movable.h"

extern "C" {
#include "access/relation.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_subscription.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
}

namespace lss {
namespace {

// Without a key, the subscriber looks for a row that is equal in every column, ours included, and
// skips the change if it finds none.
void advise_subscriber(Oid relid) {
  Relation table = try_relation_open(relid, AccessShareLock);
  if (table == nullptr) return;
  list_free(RelationGetIndexList(table));
  const bool keyed = OidIsValid(table->rd_replidindex) || OidIsValid(table->rd_pkindex) ||
                     table->rd_rel->relkind != RELKIND_RELATION;
  if (!keyed && !attachments_of(table).all.empty()) {
    ereport(WARNING, errcode(ERRCODE_WARNING),
            errmsg("replicated updates and deletes will not find their rows in \"%s\"",
                   RelationGetRelationName(table)),
            errdetail("Without a primary key they compare all columns, and the LSS key is not the "
                      "same on both servers."),
            errhint("Add a primary key, or call lss.detach."));
  }
  relation_close(table, AccessShareLock);
}

bool advise_publisher(Oid relid, const char* iv) {
  const char* sql = psprintf(
      "SELECT true FROM pg_catalog.pg_publication_tables WHERE %s OPERATOR(pg_catalog.=) "
      "ANY (attnames) AND schemaname OPERATOR(pg_catalog.=) %s "
      "AND tablename OPERATOR(pg_catalog.=) %s",
      quote_literal_cstr(iv), quote_literal_cstr(get_namespace_name(get_rel_namespace(relid))),
      quote_literal_cstr(get_rel_name(relid)));
  // The statement's snapshot does not show the new column.
  PushActiveSnapshot(GetLatestSnapshot());
  const bool published = !query_value(sql).isnull;
  PopActiveSnapshot();
  if (!published) return false;
  ereport(WARNING, errcode(ERRCODE_WARNING),
          errmsg("the new column \"%s\" is published, and subscribers stop until they have it", iv),
          errhint("Attach the table there too, add a bigint column of that name, or give the "
                  "publication a column list."));
  return true;
}

}  // namespace

void advise(const Attachment& attachment) {
  Relation table = relation_open(attachment.relid, NoLock);
  for (const Obstacle& obstacle : obstacles_to_hot(table, attachment.geom)) {
    ereport(WARNING, errcode(ERRCODE_WARNING), errmsg("%s", obstacle.message),
            errhint("%s", obstacle.hint));
  }
  relation_close(table, NoLock);

  const char* iv = get_attname(attachment.relid, attachment.iv, false);
  const List* family = find_all_inheritors(attachment.relid, NoLock, nullptr);
  for (int i = 0; i < list_length(family); ++i) {
    if (get_rel_relkind(list_nth_oid(family, i)) != RELKIND_FOREIGN_TABLE) continue;
    ereport(WARNING, errcode(ERRCODE_WARNING),
            errmsg("foreign partition \"%s\" now has the column \"%s\" too",
                   get_rel_name(list_nth_oid(family, i)), iv),
            errhint("Attach the table on its own server, with the same iv_column."));
  }
  for (int i = 0; i < list_length(family); ++i) {
    if (advise_publisher(list_nth_oid(family, i), iv)) break;
  }
  for (const Subscribed& it : subscribed_tables()) {
    if (list_member_oid(family, it.relid)) advise_subscriber(it.relid);
  }
}

void advise_on_moves(const Attachment& attachment) {
  const char* iv = get_attname(attachment.relid, attachment.iv, false);
  for (const Oid leaf : storage_of(attachment.relid, NoLock)) {
    Relation table = relation_open(leaf, NoLock);
    const Attachment* part = attachment_at(table, get_attnum(leaf, iv));
    const char* obstacle = part == nullptr ? nullptr : obstacle_to_moves(table, *part);
    relation_close(table, NoLock);
    if (obstacle == nullptr) continue;
    ereport(
        WARNING, errcode(ERRCODE_WARNING),
        errmsg("the rows of \"%s\" get their cells only as they are updated", get_rel_name(leaf)),
        errdetail("Maintenance cannot move them: %s.", obstacle),
        errhint("Keep the GiST index until then, or attach without concurrently."));
    return;
  }
}

void advise_on_subscription(const char* name) {
  const Oid wanted = get_subscription_oid(name, true);
  for (const Subscribed& it : subscribed_tables()) {
    if (it.subscription == wanted) advise_subscriber(it.relid);
  }
}

}  // namespace lss
