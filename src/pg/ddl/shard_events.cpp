#include "pg/ddl/shard_events.h"

#include "pg/base/sql.h"
#include "pg/catalog/citus.h"
#include "pg/ddl/alter.h"
#include "pg/ddl/parts.h"
#include "pg/ddl/triggers.h"
#include "pg/postgis/names.h"

extern "C" {
#include "access/xact.h"
#include "catalog/namespace.h"
#include "commands/tablecmds.h"
#include "parser/parse_func.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

// Without the shard's number; null if it does not end in that.
char* name_on_table(const char* name, const char* suffix) {
  return suffix != nullptr && std::string_view(name).ends_with(suffix) && strcmp(name, suffix) != 0
             ? pnstrdup(name, strlen(name) - strlen(suffix))
             : nullptr;
}

void rename_constraint(RangeVar* table, char* from, char* to) {
  auto* rename = makeNode(RenameStmt);
  rename->renameType = OBJECT_TABCONSTRAINT;
  rename->relation = table;
  rename->subname = from;
  rename->newname = to;
  RenameConstraint(rename);
  CommandCounterIncrement();
}

// lss.attach on a distributed table reaches a shard as plain DDL, which leaves every row on the top
// layer. The constraint comes before the index, so this is the moment to place the rows. It also
// gets the name by which the trigger will know it, as in a shard that was created with it.
void after_new_constraint(RangeVar* table, char* name) {
  const Oid relid = table_with_checks(table);
  if (name == nullptr || !OidIsValid(relid) || !is_shard(relid)) return;
  for (const Attachment& attachment : attachments_of(relid)) {
    if (strcmp(attachment.constraint, name) != 0) continue;
    const KeySpec spec = KeySpec::of(attachment);
    if (char* plain = name_on_table(name, shard_suffix(relid)))
      rename_constraint(table, name, plain);
    if (!attachment.validated) return;
    place_rows(relid, spec);
    run_sql("ANALYZE %s (%s, %s)", table_sql(relid), quote_identifier(spec.iv),
            quote_identifier(spec.geom));
  }
}

// Reports and watches would go on using the table that the rows have left. Nothing of ours runs
// where create_distributed_table is called, so it is stopped by the first shard to get a trigger.
// That shard is in no catalog yet, but its trigger has the same number.
void refuse_shard_trigger(Oid relid, const char* trigger, Oid function) {
  const char* suffix = shard_suffix(relid);
  if (name_on_table(trigger, suffix) == nullptr) return;
  const std::string_view name = function_name_in(function, names().lss_schema);
  const bool tracked = name == "note_write";
  if (!tracked && name != "tell_watch") return;
  ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
          errmsg("Citus cannot take over \"%s\" while it is %s",
                 name_on_table(get_rel_name(relid), suffix), tracked ? "tracked" : "watched"),
          errhint("Call %s first.", tracked ? "lss.untrack" : "lss.unwatch"));
}

}  // namespace

void refuse_what_shards_break(const Node* statement) {
  if (!IsA(statement, CreateTrigStmt) || !has_citus()) return;
  const auto& create = *reinterpret_cast<const CreateTrigStmt*>(statement);
  refuse_shard_trigger(RangeVarGetRelid(create.relation, NoLock, true), create.trigname,
                       LookupFuncName(create.funcname, 0, nullptr, true));
}

void follow_on_shards(const Node* statement) {
  if (!has_citus()) return;
  if (IsA(statement, AlterTableStmt)) {
    const auto& alter = *reinterpret_cast<const AlterTableStmt*>(statement);
    for (const AlterTableCmd* command : items<AlterTableCmd>(alter.cmds)) {
      if (command->subtype != AT_AddConstraint) continue;
      after_new_constraint(alter.relation, castNode(Constraint, command->def)->conname);
    }
  }
  // A local table becomes its own only shard by renaming.
  const auto* rename = reinterpret_cast<const RenameStmt*>(statement);
  if (!IsA(statement, RenameStmt) || rename->renameType != OBJECT_TRIGGER) return;
  const Oid relid = RangeVarGetRelid(rename->relation, NoLock, false);
  for (const Trigger& trigger : triggers_of(relid)) {
    if (strcmp(trigger.tgname, rename->newname) != 0) continue;
    refuse_shard_trigger(relid, trigger.tgname, trigger.tgfoid);
  }
}

}  // namespace lss
