#include "pg/watch/run/engine.h"

#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/jobs/tasks.h"
#include "pg/live/store/tracking.h"

extern "C" {
#include "mb/pg_wchar.h"
#include "storage/lmgr.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

int cap_kilobytes = 1024 * 1024;

const Definition& lock_and_define(Oid watch) {
  const Definition* definition = Definition::of(watch);
  if (definition == nullptr) {
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
            errmsg("\"%s\" is not a watch", get_rel_name(watch)),
            errhint("lss.watches lists the watches."));
  }
  for (const Definition::Source& source : definition->all_sources()) {
    require_right_to_watch(source.relid, GetUserId());
    LockRelationOid(source.relid, AccessShareLock);
    with_partitions(source.relid, AccessShareLock);
  }
  return *definition;
}

}  // namespace

void define_watch_memory() {
  DefineCustomIntVariable(
      "lss.watch_memory", "Caps the memory that the evaluator of one watch takes.",
      "Beyond it, the watch stops, and its changes wait in the backlog.", &cap_kilobytes,
      cap_kilobytes, 64, MAX_KILOBYTES, PGC_SUSET, GUC_UNIT_KB, nullptr, nullptr, nullptr);
}

Engine::Engine(Oid watch, watch::Listener* listener)
    : definition(lock_and_define(watch)),
      fingerprint(Fingerprint::of(definition)),
      oracle(definition),
      ledger(definition),
      evaluator(definition.rule, oracle, listener != nullptr ? *listener : ledger) {}

void Engine::use_search_path() const { use_stored_search_path(definition.settings.search_path); }

void Engine::check_memory(std::size_t more) const {
  if (bytes() + more <= static_cast<std::size_t>(cap_kilobytes) * 1024) return;
  ereport(
      ERROR, errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
      errmsg("the watch needs more memory than lss.watch_memory, which is %d kB", cap_kilobytes),
      errhint("Raise lss.watch_memory in the server's configuration."));
}

void Engine::load(int number) {
  const Definition::Source& source = definition.sources[number];
  const Oid key_type = getBaseType(source.key->vartype);
  Vector<Oid> types{key_type};
  Vector<Field> columns;
  const char* list = column_sql(source.relid, source.key->varattno);
  for (const Var* var : items<Var>(source.columns)) {
    types.push_back(getBaseType(var->vartype));
    columns.push_back(field_of_var(*var));
    list = psprintf("%s, %s", list, column_sql(source.relid, var->varattno));
  }
  const bool is_plain = get_rel_relkind(source.relid) == RELKIND_RELATION;
  const Tracking* tracking = is_plain ? tracking_of(source.relid) : nullptr;
  const char* live = tracking != nullptr && tracking->is_usable()
                         ? psprintf(" WHERE lss.live(%s)", column_sql(source.relid, tracking->geom))
                         : "";
  watch::Values values;
  std::array<Datum, watch::kMostColumns> words{};
  std::size_t count = 0;
  for_each_row(psprintf("SELECT %s FROM %s%s%s", list, is_plain ? "ONLY " : "",
                        table_sql(source.relid), live),
               types, [&](std::span<const NullableDatum> row) {
                 if (row[0].isnull) return;
                 for (std::size_t i = 0; i < columns.size(); ++i)
                   values[i] = columns[i].bytes_of(row[i + 1], words[i]);
                 for (const watch::Rule::SideOf& side : definition.rule.sides) {
                   if (side.source == number) oracle.count_srid(values[side.shape]);
                 }
                 const RowId id(row[0].value, key_type);
                 MemoryContext caller = MemoryContextSwitchTo(memory_);
                 evaluator.load(number, id.bytes(), values.data());
                 MemoryContextSwitchTo(caller);
                 if (++count % 64 == 0) check_memory();
               });
}

void Engine::load() {
  for (int source = 0; source < std::ssize(definition.all_sources()); ++source) load(source);
  ledger.read(evaluator);
  check_memory();
}

bool Engine::is_out_of_step() {
  constexpr std::size_t kSpareGroups = 10'000;
  if (evaluator.is_out_of_step() ||
      oracle.groups() > 2 * evaluator.members() + kSpareGroups + groups_at_start_)
    return true;
  // The SRID was that of the first row, or of most rows, and is no longer the usual one.
  const std::size_t troubles = oracle.may_have_wrong_srid() ? evaluator.troubled().size() : 0;
  return 2 * troubles > evaluator.members() && troubles > 2 * troubles_at_start_;
}

void Engine::note_start() {
  troubles_at_start_ = evaluator.troubled().size();
  groups_at_start_ = oracle.groups();
}

const char* Engine::describe_troubles() {
  constexpr std::size_t kMostNamed = 3;
  constexpr int kMostOfKey = 100;
  const std::span<const watch::Members::Troubled> all = evaluator.troubled();
  const char* text = nullptr;
  for (const auto& [side, row, trouble] : all.first(std::min(all.size(), kMostNamed))) {
    const Definition::Side& of = definition.sides[side];
    const char* table = get_rel_name(of.relid);
    const char* key = definition.key_text(side, evaluator.key(side, row));
    const char* one = psprintf("row %.*s of \"%s\": %s",
                               pg_mbcliplen(key, static_cast<int>(strlen(key)), kMostOfKey), key,
                               table == nullptr ? "" : table, oracle.shield().text_of(trouble));
    text = text == nullptr ? one : psprintf("%s; %s", text, one);
  }
  return all.size() > kMostNamed ? psprintf("%s; and %zu more rows", text, all.size() - kMostNamed)
                                 : text;
}

}  // namespace lss
