#include "pg/catalog/replication.h"

#include "pg/base/sql.h"

extern "C" {
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/partition.h"
#include "catalog/pg_publication.h"
#include "catalog/pg_subscription_rel.h"
#include "catalog/pg_type_d.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

Vector<const char*> names_from(const char* sql) {
  Vector<const char*> all;
  MemoryContext caller = CurrentMemoryContext;
  for_each_row(sql, std::array<Oid, 1>{NAMEOID}, [&](std::span<const NullableDatum> row) {
    all.push_back(MemoryContextStrdup(caller, NameStr(*DatumGetName(row[0].value))));
  });
  return all;
}

}  // namespace

bool may_publish_updates(Relation table) {
  PublicationDesc publication{};
  RelationBuildPublicationDesc(table, &publication);
#if PG_VERSION_NUM >= 180000
  if (!publication.gencols_valid_for_update) return false;
#endif
  return publication.rf_valid_for_update && publication.cols_valid_for_update &&
         (!publication.pubactions.pubupdate || OidIsValid(RelationGetReplicaIndex(table)) ||
          table->rd_rel->relreplident == REPLICA_IDENTITY_FULL);
}

Vector<Subscribed> subscribed_tables() {
  Vector<Subscribed> all;
  Relation catalog = relation_open(SubscriptionRelRelationId, AccessShareLock);
  SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, nullptr, 0, nullptr);
  while (HeapTuple tuple = systable_getnext(scan)) {
    const auto* row = reinterpret_cast<Form_pg_subscription_rel>(GETSTRUCT(tuple));
    all.push_back({row->srsubid, row->srrelid});
  }
  systable_endscan(scan);
  relation_close(catalog, AccessShareLock);
  return all;
}

bool is_subscribed(Oid relid) {
  const List* ancestors = get_rel_relispartition(relid) ? get_partition_ancestors(relid) : NIL;
  return std::ranges::any_of(subscribed_tables(), [&](const Subscribed& it) {
    return it.relid == relid || list_member_oid(ancestors, it.relid);
  });
}

bool is_matched_by_all_columns(Oid relid) {
  Relation table = try_relation_open(relid, AccessShareLock);
  if (table == nullptr) return false;
  list_free(RelationGetIndexList(table));
  const bool keyed = OidIsValid(table->rd_replidindex) || OidIsValid(table->rd_pkindex) ||
                     table->rd_rel->relkind != RELKIND_RELATION;
  relation_close(table, AccessShareLock);
  return !keyed;
}

Vector<const char*> publications_of_all_columns(Oid relid) {
  return names_from(psprintf(
      "SELECT p.pubname FROM pg_catalog.pg_publication p, "
      "pg_catalog.pg_get_publication_tables(p.pubname::pg_catalog.text) t "
      "WHERE t.relid OPERATOR(pg_catalog.=) '%u' AND NOT EXISTS ("
      "SELECT FROM pg_catalog.pg_publication_rel r WHERE r.prpubid OPERATOR(pg_catalog.=) p.oid "
      "AND r.prrelid OPERATOR(pg_catalog.=) t.relid AND r.prattrs IS NOT NULL) ORDER BY 1",
      relid));
}

Vector<const char*> slots_without_publications() {
  return names_from(psprintf(
      "SELECT slot_name FROM pg_catalog.pg_get_replication_slots() "
      "WHERE datoid OPERATOR(pg_catalog.=) '%u' AND plugin OPERATOR(pg_catalog.<>) 'pgoutput' "
      "ORDER BY 1",
      MyDatabaseId));
}

}  // namespace lss
