#include "pg/catalog/settings.h"

#include "pg/base/boundary.h"
#include "pg/base/results.h"
#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/ddl/triggers.h"
#include "pg/maintenance/background.h"

extern "C" {
#include "access/relation.h"
#include "commands/trigger.h"
#include "tcop/utility.h"
#include "utils/timestamp.h"
}

namespace lss {

bool auto_maintain = true;

namespace {

struct Definition {
  enum class Type { kReal, kInteger, kInterval };

  const char* name;
  double Settings::*field;
  Type type;
  double least;
  double most;

  bool allows(double number) const { return number >= least && number <= most; }
};

// In the order of the arguments of lss.configure.
constexpr int kAutoArgument = 2;
constexpr std::array<Definition, 9> kDefinitions = {{
    {"write_weight", &Settings::write_weight, Definition::Type::kReal, 0.001, 1000},
    {"min_gain", &Settings::min_gain, Definition::Type::kReal, 0.001, 1000},
    {"min_share", &Settings::min_share, Definition::Type::kReal, 0, 1},
    {"max_layers", &Settings::max_layers, Definition::Type::kInteger, 1, 16},
    {"drain_share", &Settings::drain_share, Definition::Type::kReal, 0, 1},
    {"examine_changes", &Settings::examine_changes, Definition::Type::kInteger, 0, 2e9},
    {"examine_interval", &Settings::examine_interval, Definition::Type::kInterval, 1, 31'622'400},
    {"phase_changes", &Settings::phase_changes, Definition::Type::kReal, 0, 1000},
    {"phase_time", &Settings::phase_time, Definition::Type::kInterval, 0, 31'622'400},
}};
constexpr int kResetArgument = kAutoArgument + 1 + kDefinitions.size();

double number_argument(FunctionCallInfo fcinfo, int number, const Definition& definition) {
  double given = 0;
  if (definition.type == Definition::Type::kInterval) {
    given = DatumGetFloat8(
        DirectFunctionCall2(interval_part, CStringGetTextDatum("epoch"), PG_GETARG_DATUM(number)));
  } else {
    given = definition.type == Definition::Type::kReal ? PG_GETARG_FLOAT8(number)
                                                       : PG_GETARG_INT32(number);
  }
  if (!definition.allows(given)) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("%s is out of range", definition.name),
            errhint("Give a value from %.10g to %.10g%s.", definition.least, definition.most,
                    definition.type == Definition::Type::kInterval ? " seconds" : ""));
  }
  return given;
}

const char* as_arguments(const Settings& settings) {
  const char* sql = settings.automatic ? "" : ", 'auto=off'";
  for (const Definition& definition : kDefinitions) {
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
  const char* trigger = attachment.trigger->tgname;
  run_sql(
      "CREATE OR REPLACE TRIGGER %s BEFORE INSERT OR UPDATE ON %s FOR EACH ROW EXECUTE FUNCTION "
      "lss.keep_key(%s%s)",
      quote_identifier(trigger), table_sql(attachment.relid),
      quote_literal_cstr(attachment.constraint), as_arguments(settings));
  fire_always(attachment.relid, trigger_for(attachment.relid, attachment.constraint)->tgname);
}

}  // namespace

Settings Settings::of(const Attachment& attachment) {
  Settings settings;
  if (attachment.trigger == nullptr || attachment.trigger->tgnargs <= 1) return settings;
  const char* automatic = attachment.setting("auto");
  settings.automatic = automatic == nullptr || strcmp(automatic, "off") != 0;
  for (const Definition& definition : kDefinitions) {
    const char* text = attachment.setting(definition.name);
    if (text == nullptr) continue;
    char* end = nullptr;
    const double number = strtod(text, &end);
    if (end != text && *end == '\0' && definition.allows(number)) {
      settings.*definition.field = number;
    }
  }
  return settings;
}

LSS_FUNCTION(lss_configure) {
  PreventCommandIfReadOnly("lss.configure");
  Relation table = open_table_argument(fcinfo, 0, Right::kOwn, ShareRowExclusiveLock);
  const Attachment& attachment = find_attachment(table, name_argument(fcinfo, 1));
  relation_close(table, NoLock);

  const bool reset = !PG_ARGISNULL(kResetArgument) && PG_GETARG_BOOL(kResetArgument);
  Settings settings = reset ? Settings() : Settings::of(attachment);
  if (!PG_ARGISNULL(kAutoArgument)) settings.automatic = PG_GETARG_BOOL(kAutoArgument);
  int number = kAutoArgument;
  for (const Definition& definition : kDefinitions) {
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
  for (const Definition& definition : kDefinitions) {
    const double number = settings.*definition.field;
    const char* unit = definition.type == Definition::Type::kInterval ? " s" : "";
    results.add({text_value(definition.name), text_value(psprintf("%.15g%s", number, unit)),
                 value(BoolGetDatum(number == Settings().*definition.field))});
  }
  relation_close(table, NoLock);
  PG_RETURN_VOID();
}

}  // namespace lss
