#include "pg/catalog/replication.h"

extern "C" {
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/partition.h"
#include "catalog/pg_publication.h"
#include "catalog/pg_subscription_rel.h"
#include "utils/lsyscache.h"
}

namespace lss {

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

}  // namespace lss
