// lss.configure and lss.settings.
#include "pg/base/boundary.h"
#include "pg/base/results.h"
#include "pg/catalog/access.h"
#include "pg/catalog/settings.h"
#include "pg/ddl/triggers.h"
#include "pg/maintenance/background.h"

extern "C" {
#include "access/relation.h"
#include "commands/trigger.h"
#include "tcop/utility.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

constexpr int kAutoArgument = 2;
constexpr int kResetArgument = kAutoArgument + 1 + kSettingDefinitions.size();
constexpr int kLeakproofArgument = kResetArgument + 1;

double number_argument(FunctionCallInfo fcinfo, int number, const SettingDefinition& definition) {
  double given = 0;
  if (definition.type == SettingDefinition::Type::kInterval) {
    given = DatumGetFloat8(
        DirectFunctionCall2(interval_part, CStringGetTextDatum("epoch"), PG_GETARG_DATUM(number)));
  } else {
    given = definition.type == SettingDefinition::Type::kReal ? PG_GETARG_FLOAT8(number)
                                                              : PG_GETARG_INT32(number);
  }
  if (!definition.allows(given)) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("%s is out of range", definition.name),
            errhint("Give a value from %.10g to %.10g%s.", definition.least, definition.most,
                    definition.type == SettingDefinition::Type::kInterval ? " seconds" : ""));
  }
  return given;
}

const char* as_arguments(const Settings& settings) {
  const char* sql = settings.automatic ? "" : ", 'auto=off'";
  if (settings.leakproof_only) sql = psprintf("%s, 'leakproof_only=on'", sql);
  for (const SettingDefinition& definition : kSettingDefinitions) {
    const double number = settings.*definition.field;
    if (number == Settings().*definition.field) continue;
    sql = psprintf("%s, '%s=%.15g'", sql, definition.name, number);
  }
  return sql;
}

void write_settings(const Attachment& attachment, const Settings& settings) {
  if (attachment.trigger == nullptr || attachment.trigger->tgisclone) {
    const bool partition = attachment.trigger != nullptr;
    ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            partition ? errmsg("a partition has the settings of its table")
                      : errmsg("the table has lost the trigger that holds its settings"),
            partition ? errhint("Call this function on the partitioned table.")
                      : errhint("Call lss.attach to mend it."));
  }
  define_trigger(attachment.relid, attachment.trigger->tgname, attachment.constraint,
                 as_arguments(settings));
}

}  // namespace

LSS_FUNCTION(lss_configure) {
  PreventCommandIfReadOnly("lss.configure");
  Relation table = open_table_argument(fcinfo, 0, Right::kOwn, ShareRowExclusiveLock);
  const Attachment& attachment = find_attachment(table, name_argument(fcinfo, 1));
  relation_close(table, NoLock);

  const bool reset = !PG_ARGISNULL(kResetArgument) && PG_GETARG_BOOL(kResetArgument);
  Settings settings = reset ? Settings() : Settings::of(attachment);
  if (!PG_ARGISNULL(kAutoArgument)) settings.automatic = PG_GETARG_BOOL(kAutoArgument);
  // Until ALTER EXTENSION UPDATE, the function has the arguments of version 1.1.0.
  if (PG_NARGS() > kLeakproofArgument && !PG_ARGISNULL(kLeakproofArgument))
    settings.leakproof_only = PG_GETARG_BOOL(kLeakproofArgument);
  int number = kAutoArgument;
  for (const SettingDefinition& definition : kSettingDefinitions) {
    if (PG_ARGISNULL(++number)) continue;
    settings.*definition.field = number_argument(fcinfo, number, definition);
  }
  write_settings(attachment, settings);
  if (settings.automatic) {
    for (const Oid leaf : storage_of(attachment.relid, NoLock)) ask_for_examination(leaf);
  }
  PG_RETURN_VOID();
}

// Tells only what pg_trigger tells everybody.
LSS_FUNCTION(lss_settings) {
  Results results(fcinfo);
  Relation table = open_table_argument(fcinfo, 0, Right::kRead, AccessShareLock);
  const Settings settings = Settings::of(find_attachment(table, name_argument(fcinfo, 1)));
  results.add({text_value("auto"), text_value(settings.automatic ? "on" : "off"),
               value(BoolGetDatum(settings.automatic))});
  for (const SettingDefinition& definition : kSettingDefinitions) {
    const double number = settings.*definition.field;
    const char* unit = definition.type == SettingDefinition::Type::kInterval ? " s" : "";
    results.add({text_value(definition.name), text_value(psprintf("%.15g%s", number, unit)),
                 value(BoolGetDatum(number == Settings().*definition.field))});
  }
  results.add({text_value("leakproof_only"), text_value(settings.leakproof_only ? "on" : "off"),
               value(BoolGetDatum(!settings.leakproof_only))});
  relation_close(table, NoLock);
  PG_RETURN_VOID();
}

}  // namespace lss
