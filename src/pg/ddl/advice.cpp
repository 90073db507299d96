#include "pg/ddl/advice.h"

#include "pg/catalog/replication.h"
#include "pg/catalog/targets.h"
#include "pg/maintenance/movable.h"

extern "C" {
#include "access/relation.h"
#include "catalog/pg_subscription.h"
#include "utils/lsyscache.h"
}

namespace lss {

void raise_finding(const Finding& finding) {
  if (finding.severity == Finding::Severity::kNote) return;
  ereport(finding.severity == Finding::Severity::kError ? ERROR : WARNING,
          errcode(finding.sqlstate), errmsg("%s", finding.message), errhint("%s", finding.remedy));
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
    if (it.subscription == wanted && is_matched_by_all_columns(it.relid) &&
        !attachments_of(it.relid).empty()) {
      raise_finding(keyless_subscriber(it.relid));
    }
  }
}

}  // namespace lss
