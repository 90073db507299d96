#include "pg/ddl/triggers.h"

#include "pg/catalog/attachment.h"
#include "pg/sql.h"

extern "C" {
#include "access/table.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "mb/pg_wchar.h"
}

namespace lss {
namespace {

// Copies, so that the table can be closed before it is altered.
std::span<const Trigger> triggers_of(Oid relid) {
  Relation table = table_open(relid, AccessShareLock);
  const TriggerDesc* copy = CopyTriggerDesc(table->trigdesc);
  table_close(table, NoLock);
  if (copy == nullptr) return {};
  return {copy->triggers, static_cast<std::size_t>(copy->numtriggers)};
}

// A free name that sorts after the user's BEFORE row triggers, unless theirs leave no room for one.
const char* last_name(Oid relid, const char* constraint) {
  const List* family = find_all_inheritors(relid, AccessShareLock, nullptr);
  Vector<std::string_view> taken;
  std::string_view last = "~";
  for (int i = 0; i < list_length(family); ++i) {
    for (const Trigger& trigger : triggers_of(list_nth_oid(family, i))) {
      taken.emplace_back(trigger.tgname);
      if (TRIGGER_FOR_ROW(trigger.tgtype) && TRIGGER_FOR_BEFORE(trigger.tgtype) &&
          !is_our_trigger(trigger)) {
        last = std::max(last, taken.back());
      }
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

}  // namespace

void create_trigger(Oid relid, const char* constraint, const char* settings) {
  const char* name = quote_identifier(last_name(relid, constraint));
  run_sql(
      "CREATE TRIGGER %s BEFORE INSERT OR UPDATE ON %s FOR EACH ROW EXECUTE FUNCTION "
      "lss.keep_key(%s%s)",
      name, table_sql(relid), quote_literal_cstr(constraint), settings);
  // Also for logical replication, and for loads under session_replication_role = replica.
  run_sql("ALTER TABLE %s ENABLE ALWAYS TRIGGER %s", table_sql(relid), name);
}

void keep_triggers_last(Oid relid) {
  const std::span<const Trigger> triggers = triggers_of(relid);
  for (std::size_t i = 0; i < triggers.size(); ++i) {
    const Trigger& ours = triggers[i];
    if (!is_our_trigger(ours) || ours.tgisclone || ours.tgnargs == 0) continue;
    const auto last = std::find_if(triggers.rbegin(), triggers.rend(), [](const Trigger& other) {
      return TRIGGER_FOR_ROW(other.tgtype) && TRIGGER_FOR_BEFORE(other.tgtype) &&
             !is_our_trigger(other);
    });
    if (last == triggers.rend() || &*last < &ours) continue;
    const char* name = last_name(relid, ours.tgargs[0]);
    if (strcmp(name, last->tgname) <= 0) continue;
    run_sql("ALTER TRIGGER %s ON %s RENAME TO %s", quote_identifier(ours.tgname), table_sql(relid),
            quote_identifier(name));
    return;  // the rename's own event takes care of any other
  }
}

void drop_orphan_triggers(Oid relid) {
  Relation table = table_open(relid, AccessShareLock);
  const std::span<const Attachment> attachments = attachments_of(table).all;
  table_close(table, NoLock);
  for (const Trigger& trigger : triggers_of(relid)) {
    // An attachment without a trigger of its own is served by any of ours.
    const bool needed =
        std::any_of(attachments.begin(), attachments.end(), [&](const Attachment& it) {
          return it.trigger == nullptr || it.trigger->tgoid == trigger.tgoid;
        });
    if (is_our_trigger(trigger) && !trigger.tgisclone && !needed) {
      run_sql("DROP TRIGGER %s ON %s", quote_identifier(trigger.tgname), table_sql(relid));
    }
  }
}

}  // namespace lss
