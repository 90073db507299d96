#include "pg/preflight/findings.h"

#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/catalog/dependents.h"
#include "pg/catalog/hot_obstacles.h"
#include "pg/catalog/leftovers.h"
#include "pg/catalog/replication.h"
#include "pg/preflight/row_users.h"
#include "pg/preflight/workload.h"

extern "C" {
#include "access/htup_details.h"
#include "catalog/pg_am_d.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type_d.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

using Severity = Finding::Severity;

void refuse(Vector<Finding>& findings, int sqlstate, Oid relid, const char* message,
            const char* remedy) {
  findings.push_back({Severity::kError, "table", table_sql(relid), message, remedy, sqlstate});
}

// PostgreSQL gives no default to a new column of a type that is stored somewhere.
void find_stored_rows(Oid type, Oid of_table, Vector<Finding>& findings) {
  check_stack_depth();
  Vector<FormData_pg_depend> users;
  scan_catalog(DependRelationId, DependReferenceIndexId,
               {{Anum_pg_depend_refclassid, TypeRelationId}, {Anum_pg_depend_refobjid, type}},
               [&](HeapTuple row) { users.push_back(form_of<FormData_pg_depend>(row)); });
  for (const FormData_pg_depend& user : users) {
    if (user.classid == TypeRelationId) find_stored_rows(user.objid, of_table, findings);
    if (user.classid != RelationRelationId || user.objsubid <= 0) continue;
    const char kind = get_rel_relkind(user.objid);
    if (RELKIND_HAS_STORAGE(kind) || kind == RELKIND_PARTITIONED_TABLE) {
      refuse(findings, ERRCODE_FEATURE_NOT_SUPPORTED, user.objid,
             psprintf("column \"%s\" of \"%s\" stores rows of \"%s\"",
                      get_attname(user.objid, static_cast<AttrNumber>(user.objsubid), false),
                      get_rel_name(user.objid), get_rel_name(of_table)),
             "Give that column a type of its own, or jsonb.");
    } else if (const Oid row_type = get_rel_type_id(user.objid)) {
      find_stored_rows(row_type, of_table, findings);
    }
  }
}

// True if one of them reads the geometry.
bool find_indexes(const Candidate& candidate, Vector<Finding>& findings) {
  const char* geom = get_attname(candidate.relid, candidate.geom, false);
  bool is_indexed = false;
  for (const Oid relid : with_partitions(candidate.relid, NoLock)) {
    Relation table = table_open(relid, NoLock);
    for (const Obstacle& it : obstacles_to_hot(table, get_attnum(relid, geom), candidate.iv)) {
      if (relid != candidate.relid && get_rel_relispartition(it.index)) continue;
      const Replacement::Kind kind = it.replacement.kind;
      is_indexed |= it.reads_geometry;
      findings.push_back({Severity::kWarning,
                          kind == Replacement::Kind::kWhole      ? "index replaced"
                          : kind == Replacement::Kind::kWithWork ? "index replaceable"
                                                                 : "index not replaced",
                          table_sql(it.index), it.message, it.replacement.advice});
    }
    table_close(table, NoLock);
  }
  return is_indexed;
}

void find_other_servers(const Candidate& candidate, Vector<Finding>& findings) {
  Vector<const char*> named;
  for (const Oid relid : with_partitions(candidate.relid, NoLock)) {
    if (get_rel_relkind(relid) == RELKIND_FOREIGN_TABLE) {
      findings.push_back({Severity::kWarning, "partition", table_sql(relid),
                          psprintf("foreign partition \"%s\" gets the column \"%s\" too",
                                   get_rel_name(relid), candidate.iv),
                          "Attach the table on its own server, with the same iv_column."});
    }
    for (const char* name : publications_of_all_columns(relid)) {
      if (std::ranges::count(named, std::string_view(name)) > 0) continue;
      named.push_back(name);
      findings.push_back(
          {Severity::kWarning, "publication", quote_identifier(name),
           psprintf("publication \"%s\" sends the column \"%s\", and subscribers stop until they "
                    "have it",
                    name, candidate.iv),
           "Attach the table there first, add a bigint column of that name, or give the "
           "publication a column list."});
    }
    if (is_subscribed(relid) && is_matched_by_all_columns(relid)) {
      findings.push_back(keyless_subscriber(relid));
    }
  }
  for (const char* slot : slots_without_publications()) {
    findings.push_back(
        {Severity::kWarning, "slot", quote_identifier(slot),
         psprintf("replication slot \"%s\" decodes the column \"%s\", and the changes of lss's own "
                  "tables",
                  slot, candidate.iv),
         "Have its consumer leave out the schema lss: for wal2json, set filter-tables to lss.*."});
  }
}

}  // namespace

Finding keyless_subscriber(Oid relid) {
  return {Severity::kWarning, "subscription", table_sql(relid),
          psprintf("replicated updates and deletes will not find their rows in \"%s\"",
                   get_rel_name(relid)),
          "Without a primary key they compare all columns, and the key column differs between the "
          "servers. Add a primary key."};
}

Vector<Finding> refusals_of(const Candidate& candidate) {
  const Oid relid = candidate.relid;
  const char* name = get_rel_name(relid);
  Vector<Finding> findings;
  if (get_rel_relkind(relid) == RELKIND_RELATION &&
      find_inheritance_children(relid, NoLock) != NIL) {
    refuse(findings, ERRCODE_FEATURE_NOT_SUPPORTED, relid,
           psprintf("other tables inherit from \"%s\"", name),
           "Attach each child table by itself, or use declarative partitioning.");
  }
  const AttrNumber iv = get_attnum(relid, candidate.iv);
  if (iv != InvalidAttrNumber && !is_leftover(relid, iv)) {
    refuse(findings, ERRCODE_DUPLICATE_COLUMN, relid,
           psprintf("\"%s\" already has a column \"%s\"", name, candidate.iv),
           "Choose another name for the key column with iv_column => '...'. If the column was "
           "copied from an attached table, or made by a schema tool, drop it.");
  }
  for (const Oid member : with_partitions(relid, NoLock)) {
    Relation table = table_open(member, NoLock);
    const FormData_pg_class form = *table->rd_rel;
    table_close(table, NoLock);
    if (form.relkind == RELKIND_RELATION && form.relam != HEAP_TABLE_AM_OID) {
      refuse(findings, ERRCODE_FEATURE_NOT_SUPPORTED, member,
             psprintf("\"%s\" is not stored as a heap", NameStr(form.relname)),
             "Change it with ALTER TABLE ... SET ACCESS METHOD heap.");
    }
    if (iv == InvalidAttrNumber && form.relnatts >= MaxHeapAttributeNumber) {
      refuse(findings, ERRCODE_TOO_MANY_COLUMNS, member,
             psprintf("\"%s\" has no room for another column", NameStr(form.relname)),
             "Dropped columns count too. Copy the table to be rid of them.");
    }
    if (OidIsValid(form.reloftype)) {
      refuse(findings, ERRCODE_WRONG_OBJECT_TYPE, member,
             psprintf("\"%s\" is a typed table", NameStr(form.relname)),
             "Change it with ALTER TABLE ... NOT OF.");
    }
    if (form.relkind != RELKIND_FOREIGN_TABLE) find_stored_rows(form.reltype, member, findings);
  }
  return findings;
}

Vector<Finding> consequences_for(const Candidate& candidate) {
  Vector<Finding> findings;
  find_row_users(candidate, findings);
  find_other_servers(candidate, findings);
  const bool is_indexed = find_indexes(candidate, findings);
  judge_workload(candidate, is_indexed, findings);
  return findings;
}

}  // namespace lss
