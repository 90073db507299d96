#include "pg/ddl/alter.h"

#include "pg/catalog/store.h"
#include "pg/ddl/parts.h"
#include "pg/ddl/triggers.h"
#include "pg/postgis/geometry.h"
#include "pg/postgis/grid_type.h"
#include "pg/postgis/names.h"

extern "C" {
#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type_d.h"
#include "commands/tablecmds.h"
#include "commands/trigger.h"
#include "nodes/makefuncs.h"
#include "parser/parse_type.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

bool rewrites_column(const AlterTableCmd* command) {
#if PG_VERSION_NUM >= 170000
  if (command->subtype == AT_SetExpression) return true;
#endif
  return command->subtype == AT_AlterColumnType;
}

const AlterTableCmd* rewrite_of(const AlterTableStmt* statement, const char* column) {
  for (const AlterTableCmd* command : items<AlterTableCmd>(statement->cmds)) {
    if (rewrites_column(command) && strcmp(command->name, column) == 0) return command;
  }
  return nullptr;
}

[[noreturn]] void refuse_type(const char* column, const char* detail) {
  ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
          errmsg("cannot change the type of column \"%s\" while it is attached", column),
          errdetail("%s", detail),
          errhint("Call lss.detach first, and lss.attach again afterwards."));
}

void check_new_type(const Attachment& attachment, const char* column, const TypeName* name) {
  Oid type = InvalidOid;
  std::int32_t typmod = -1;
  typenameTypeIdAndMod(nullptr, name, &type, &typmod);
  if (getBaseTypeAndTypmod(type, &typmod) !=
      (attachment.geography ? names().geography_type : names().geometry_type)) {
    refuse_type(column, "Only its SRID, geometry type and domain can change.");
  }
  const std::int32_t srid = attachment.grid.srid();
  if (srid != 0 && typmod_srid(typmod) != 0 && typmod_srid(typmod) != srid) {
    refuse_type(column, psprintf("Its fixed grid has SRID %d.", srid));
  }
}

// Schema tools set a type that the column has already, for which PostgreSQL rewrites nothing.
bool keeps_values(const Attachment& attachment, const ColumnDef& wanted) {
  Oid type = InvalidOid;
  std::int32_t typmod = -1;
  typenameTypeIdAndMod(nullptr, wanted.typeName, &type, &typmod);
  return wanted.raw_default == nullptr && type == get_atttype(attachment.relid, attachment.geom) &&
         type == getBaseType(type) && typmod == attachment.typmod;
}

// ALTER COLUMN iv TYPE bigint USING <top>, which is right for whatever the geometry becomes.
AlterTableCmd* move_to_top(const KeySpec& spec) {
  auto* top = makeNode(A_Const);
  top->val.sval = *makeString(psprintf("%lld", static_cast<long long>(spec.grid.top())));
  top->location = -1;
  ColumnDef* column = makeColumnDef(spec.iv, INT8OID, -1, InvalidOid);
  column->raw_default = reinterpret_cast<Node*>(top);
  auto* command = makeNode(AlterTableCmd);
  command->subtype = AT_AlterColumnType;
  command->name = pstrdup(spec.iv);
  command->def = reinterpret_cast<Node*>(column);
  return command;
}

void prepare_rewrite(AlterTableStmt* statement, const Attachment& attachment) {
  const KeySpec spec = KeySpec::of(attachment);
  if (rewrite_of(statement, spec.iv) != nullptr) refuse_type(spec.iv, "It holds the LSS keys.");
  const AlterTableCmd* command = rewrite_of(statement, spec.geom);
  if (command == nullptr) return;
  if (command->subtype == AT_AlterColumnType) {
    if (keeps_values(attachment, *castNode(ColumnDef, command->def))) return;
    check_new_type(attachment, spec.geom, castNode(ColumnDef, command->def)->typeName);
  }
  // The memory of an event trigger does not last as long as the statement.
  MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(statement));
  statement->cmds = lappend(statement->cmds, move_to_top(spec));
  MemoryContextSwitchTo(caller);
}

bool same_keys(const KeySpec& a, const KeySpec& b) {
  return strcmp(a.geom, b.geom) == 0 && strcmp(a.iv, b.iv) == 0 &&
         strcmp(a.constraint, b.constraint) == 0 && a.grid.text() == b.grid.text();
}

// Gives a future partition the keys of its parent, as PostgreSQL gives it the indexes. Whatever
// else is wrong with it is left for PostgreSQL to report.
void prepare_partition(Oid relid, const Attachment& parent) {
  const KeySpec wanted = KeySpec::of(parent);
  const AttrNumber geom = get_attnum(relid, wanted.geom);
  if (get_atttype(relid, geom) != get_atttype(parent.relid, parent.geom)) return;
  for (const Attachment& own : attachments_of(relid)) {
    if (own.geom != geom) continue;
    const KeySpec spec = KeySpec::of(own);
    if (same_keys(spec, wanted) && own.validated) {
      // It gets a copy of the parent's.
      if (parent.trigger != nullptr) drop_trigger(own.trigger);
      return;
    }
    drop_keys(relid, spec.iv);
  }
  const AttrNumber iv = get_attnum(relid, wanted.iv);
  if (iv != InvalidAttrNumber) {
    if (get_atttype(relid, iv) != INT8OID) return;
    ereport(NOTICE, errmsg("column \"%s\" of \"%s\" is filled anew, with LSS keys", wanted.iv,
                           get_rel_name(relid)));
    drop_keys(relid, wanted.iv);
  }
  add_keys(relid, wanted);
}

const RangeVar* partition_of(const AlterTableCmd* command) {
  return castNode(PartitionCmd, command->def)->name;
}

void prepare_partition(const RangeVar* name, std::span<const Attachment> parent) {
  const Oid relid = RangeVarGetRelid(name, NoLock, true);
  if (!OidIsValid(relid) || !owns_table(relid, GetUserId())) return;
  LockRelationOid(relid, AccessExclusiveLock);
  const char kind = get_rel_relkind(relid);
  if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE) return;
  if (get_rel_relispartition(relid) || relid == parent[0].relid) return;
  for (const Attachment& attachment : parent) prepare_partition(relid, attachment);
}

// PostgreSQL takes the trigger from a partition that leaves.
void restore_triggers(Oid relid, std::span<const Attachment> parent) {
  if (!OidIsValid(relid) || get_rel_relkind(relid) == RELKIND_FOREIGN_TABLE ||
      !owns_table(relid, GetUserId())) {
    return;
  }
  for (const Attachment& own : attachments_of(relid)) {
    for (const Attachment& former : parent) {
      if (own.trigger == nullptr && strcmp(own.constraint, former.constraint) == 0) {
        add_trigger(own, settings_of(former.trigger));
      }
    }
  }
}

template <class Action>
void for_family(Oid relid, Action action) {
  if (!OidIsValid(relid)) return;
  const List* family = find_all_inheritors(relid, AccessShareLock, nullptr);
  for (int i = 0; i < list_length(family); ++i) action(list_nth_oid(family, i));
}

void forget_dropped_constraints(Oid relid) {
  Vector<AttrNumber> attached;
  for (const Attachment& attachment : attachments_of(relid)) attached.push_back(attachment.iv);
  forget_all_but(relid, attached);
}

// A plain ENABLE, as in ENABLE TRIGGER ALL, makes a trigger sleep during replication.
void restore_firing(Oid relid) {
  for (const Attachment& attachment : attachments_of(relid)) {
    const Trigger* trigger = attachment.trigger;
    if (trigger != nullptr && trigger->tgenabled != TRIGGER_FIRES_ALWAYS &&
        trigger->tgenabled != TRIGGER_DISABLED) {
      fire_always(relid, trigger->tgname);
    }
  }
}

void follow(const AlterTableCmd* command, Oid relid) {
  switch (command->subtype) {
    case AT_AttachPartition:
      for_family(table_with_checks(partition_of(command)), keep_triggers_last);
      break;
    case AT_DetachPartition:
    case AT_DetachPartitionFinalize:
      restore_triggers(table_with_checks(partition_of(command)), attachments_of(relid));
      break;
    case AT_EnableTrig:
    case AT_EnableReplicaTrig:
    case AT_EnableTrigAll:
    case AT_EnableTrigUser:
      restore_firing(relid);
      break;
    case AT_ClusterOn:
    case AT_DropCluster:
      // These decide who orders the rows, and PostgreSQL announces them only for the index.
      CacheInvalidateRelcacheByRelid(relid);
      break;
    default:
      break;
  }
}

template <class Test>
bool has_command(const AlterTableStmt* statement, Test test) {
  const std::span<AlterTableCmd*> commands = items<AlterTableCmd>(statement->cmds);
  return statement->objtype == OBJECT_TABLE && std::any_of(commands.begin(), commands.end(), test);
}

auto is(AlterTableType type) {
  return [type](const AlterTableCmd* command) { return command->subtype == type; };
}

}  // namespace

Oid table_with_checks(const RangeVar* name) {
  const Oid relid = RangeVarGetRelid(name, NoLock, true);
  HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(relid));
  return tuple != nullptr && reinterpret_cast<Form_pg_class>(GETSTRUCT(tuple))->relchecks > 0
             ? relid
             : InvalidOid;
}

void before_alter_table(AlterTableStmt* statement) {
  const bool partition = has_command(statement, is(AT_AttachPartition));
  if (!partition && !has_command(statement, rewrites_column)) return;
  // Checks the rights and takes the lock, just as the statement is about to.
  const Oid relid = AlterTableLookupRelation(statement, AlterTableGetLockLevel(statement->cmds));
  const std::span<const Attachment> attachments = attachments_of(relid);
  if (attachments.empty()) return;
  if (partition) {
    prepare_partition(partition_of(linitial_node(AlterTableCmd, statement->cmds)), attachments);
    return;
  }
  for (const Attachment& attachment : attachments) prepare_rewrite(statement, attachment);
}

void after_alter_table(const AlterTableStmt* statement) {
  if (statement->objtype != OBJECT_TABLE) return;
  if (has_command(statement, is(AT_DropConstraint))) {
    for_family(RangeVarGetRelid(statement->relation, NoLock, true), forget_dropped_constraints);
  }
  const Oid relid = table_with_checks(statement->relation);
  if (!OidIsValid(relid)) return;
  for (const AlterTableCmd* command : items<AlterTableCmd>(statement->cmds)) follow(command, relid);
  if (!has_command(statement, rewrites_column)) return;
  for (const Attachment& attachment : attachments_of(relid)) {
    const KeySpec spec = KeySpec::of(attachment);
    if (rewrite_of(statement, spec.geom) != nullptr && rewrite_of(statement, spec.iv) != nullptr) {
      renew_keys(relid, spec);
    }
  }
}

}  // namespace lss
