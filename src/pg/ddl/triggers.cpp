#include "pg/ddl/triggers.h"

#include "pg/base/sql.h"
#include "pg/catalog/attachment.h"
#include "pg/catalog/citus.h"
#include "pg/ddl/parts.h"

extern "C" {
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/partition.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "mb/pg_wchar.h"
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

bool may_move_rows(const Trigger& trigger) {
  return TRIGGER_FOR_ROW(trigger.tgtype) && TRIGGER_FOR_BEFORE(trigger.tgtype) &&
         !is_our_trigger(trigger);
}

// A free name that sorts after the user's BEFORE row triggers, unless theirs leave no room for one.
const char* last_name(Oid relid, const char* constraint) {
  const List* family = find_all_inheritors(relid, AccessShareLock, nullptr);
  Vector<std::string_view> taken;
  std::string_view last = "~";
  for (int i = 0; i < list_length(family); ++i) {
    for (const Trigger& trigger : triggers_of(list_nth_oid(family, i))) {
      taken.emplace_back(trigger.tgname);
      if (may_move_rows(trigger)) last = std::max(last, taken.back());
    }
  }
  const char* wanted = psprintf("%s%s", last.data(), constraint);
  for (int attempt = 0;; ++attempt) {
    const char* suffix = attempt == 0 ? "" : psprintf("%d", attempt);
    const int room = NAMEDATALEN - 1 - static_cast<int>(strlen(suffix));
    const char* name = psprintf(
        "%s%s", pnstrdup(wanted, pg_mbcliplen(wanted, static_cast<int>(strlen(wanted)), room)),
        suffix);
    if (std::find(taken.begin(), taken.end(), name) == taken.end()) return name;
  }
}

// The table on which a trigger was created; its partitions have copies of the same name.
Oid origin_of(Oid relid, std::string_view name) {
  const std::span<const Trigger> all = triggers_of(relid);
  const bool copy = std::any_of(all.begin(), all.end(), [name](const Trigger& trigger) {
    return trigger.tgname == name && trigger.tgisclone;
  });
  return copy ? origin_of(get_partition_parent(relid, true), name) : relid;
}

// Not through SQL, so that no event trigger runs with the owner's rights.
void rename_as_owner(Oid relid, const char* from, const char* to) {
  Relation table = table_open(relid, AccessShareLock);
  const Oid owner = table->rd_rel->relowner;
  auto* rename = makeNode(RenameStmt);
  rename->renameType = OBJECT_TRIGGER;
  rename->relation = makeRangeVar(get_namespace_name(RelationGetNamespace(table)),
                                  pstrdup(RelationGetRelationName(table)), -1);
  rename->subname = pstrdup(from);
  rename->newname = pstrdup(to);
  table_close(table, NoLock);

  Oid user = InvalidOid;
  int context = 0;
  GetUserIdAndSecContext(&user, &context);
  if (!owns_table(relid, user)) {
    SetUserIdAndSecContext(owner, context | SECURITY_LOCAL_USERID_CHANGE);
  }
  renametrig(rename);
  SetUserIdAndSecContext(user, context);
  CommandCounterIncrement();
}

}  // namespace

std::span<const Trigger> triggers_of(Oid relid) {
  Relation table = table_open(relid, AccessShareLock);
  const TriggerDesc* copy = CopyTriggerDesc(table->trigdesc);
  table_close(table, NoLock);
  if (copy == nullptr) return {};
  return {copy->triggers, static_cast<std::size_t>(copy->numtriggers)};
}

void create_trigger(Oid relid, const char* constraint, const char* settings) {
  define_trigger(relid, last_name(relid, constraint), constraint, settings);
}

void define_trigger(Oid relid, const char* name, const char* constraint, const char* settings) {
  run_trigger_sql(relid, psprintf("CREATE OR REPLACE TRIGGER %s BEFORE INSERT OR UPDATE ON %s FOR "
                                  "EACH ROW EXECUTE FUNCTION "
                                  "lss.keep_key(%s%s)",
                                  quote_identifier(name), table_sql(relid),
                                  quote_literal_cstr(constraint), settings));
  // An event trigger may have renamed it.
  const Trigger* trigger = trigger_for(relid, constraint);
  fire_always(relid, OidIsValid(get_trigger_oid(relid, name, true)) || trigger == nullptr
                         ? name
                         : trigger->tgname);
}

const char* settings_of(const Trigger* trigger) {
  const char* settings = "";
  for (int i = 1; trigger != nullptr && i < trigger->tgnargs; ++i) {
    settings = psprintf("%s, %s", settings, quote_literal_cstr(trigger->tgargs[i]));
  }
  return settings;
}

const Trigger* trigger_for(Oid relid, std::string_view constraint) {
  for (const Trigger& trigger : triggers_of(relid)) {
    if (is_our_trigger(trigger) && trigger.tgnargs > 0 && trigger.tgargs[0] == constraint) {
      return &trigger;
    }
  }
  return nullptr;
}

void fire_always(Oid relid, const char* trigger) {
  run_trigger_sql(relid, psprintf("ALTER TABLE %s ENABLE ALWAYS TRIGGER %s", table_sql(relid),
                                  quote_identifier(trigger)));
}

void keep_triggers_last(Oid relid) {
  const std::span<const Trigger> triggers = triggers_of(relid);
  const auto last = std::find_if(triggers.rbegin(), triggers.rend(), may_move_rows);
  if (last == triggers.rend()) return;
  for (const Trigger& ours : triggers) {
    if (&ours > &*last || !is_our_trigger(ours) || ours.tgnargs == 0) continue;
    const Oid origin = origin_of(relid, ours.tgname);
    const char* name = last_name(origin, ours.tgargs[0]);
    if (strcmp(name, last->tgname) > 0) {
      rename_as_owner(origin, ours.tgname, name);
    } else {
      ereport(WARNING, errcode(ERRCODE_WARNING),
              errmsg("trigger \"%s\" fires after the lss trigger, which makes spatial queries slow",
                     last->tgname),
              errhint("Give it a shorter name."));
    }
  }
}

void drop_trigger(const Trigger* trigger) {
  if (trigger == nullptr || trigger->tgisclone) return;
  const ObjectAddress address{TriggerRelationId, trigger->tgoid, 0};
  performDeletion(&address, DROP_RESTRICT, PERFORM_DELETION_INTERNAL);
}

bool drop_orphan_triggers(Oid relid) {
  const std::span<const Attachment> attachments = attachments_of(relid);
  bool dropped = false;
  for (const Trigger& trigger : triggers_of(relid)) {
    const bool needed =
        std::any_of(attachments.begin(), attachments.end(), [&](const Attachment& it) {
          return it.trigger != nullptr && it.trigger->tgoid == trigger.tgoid;
        });
    if (needed || trigger.tgisclone || !is_our_trigger(trigger)) continue;
    drop_trigger(&trigger);
    dropped = true;
  }
  return dropped;
}

}  // namespace lss
