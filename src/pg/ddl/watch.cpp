// lss.watch_within, lss.watch_nearest and lss.unwatch.
#include "pg/base/boundary.h"

#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/ddl/watch_request.h"
#include "pg/ddl/watch_triggers.h"
#include "pg/jobs/tasks.h"
#include "pg/postgis/typmods.h"
#include "pg/watch/feed/journal.h"
#include "pg/watch/run/engine.h"

extern "C" {
#include "access/table.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "nodes/makefuncs.h"
#include "tcop/utility.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

using watch::kA;
using watch::kB;

// Without a domain, whose constraints could refuse what the watch has to write.
// The type of a course becomes that of its positions.
const char* type_sql(Oid relid, AttrNumber column, bool is_course = false) {
  Oid type = InvalidOid;
  std::int32_t typmod = -1;
  Oid collation = InvalidOid;
  get_atttypetypmodcoll(relid, column, &type, &typmod, &collation);
  type = getBaseTypeAndTypmod(type, &typmod);
  const char* name = format_type_extended(type, is_course ? typmod_of_positions(typmod) : typmod,
                                          FORMAT_TYPE_TYPEMOD_GIVEN | FORMAT_TYPE_FORCE_QUALIFY);
  return collation == get_typcollation(type)
             ? name
             : psprintf("%s COLLATE %s", name, generate_collation_name(collation));
}

Oid create_table(Oid schema, const char* name, const char* columns) {
  if (OidIsValid(get_relname_relid(name, schema))) {
    ereport(ERROR, errcode(ERRCODE_DUPLICATE_TABLE), errmsg("\"%s\" already exists", name),
            errhint("The watch needs this name for one of its tables: choose another."));
  }
  run_sql("CREATE TABLE %s (%s)", quote_qualified_identifier(get_namespace_name(schema), name),
          columns);
  return get_relname_relid(name, schema);
}

Oid create_tables(WatchRequest& request) {
  const Oid schema = RangeVarGetCreationNamespace(makeRangeVar(nullptr, pstrdup(request.name), -1));
  if (isAnyTempNamespace(schema)) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED), errmsg("a watch cannot be temporary"),
            errhint("Put another schema than pg_temp first in the search_path."));
  }
  const char* a = type_sql(request.tables[kA], request.keys[kA]);
  const char* b = type_sql(request.tables[kB], request.keys[kB]);
  const Oid watch =
      create_table(schema, request.name,
                   psprintf("a %s, b %s, since timestamptz NOT NULL, PRIMARY KEY (a, b)", a, b));
  // The constraint only makes a table go with its watch; see watch_events.cpp.
  const char* tie =
      psprintf("CONSTRAINT %s CHECK ('%u'::pg_catalog.regclass IS NOT NULL)", kWatchRule, watch);
  request.settings.events = create_table(
      schema, psprintf("%s_events", request.name),
      psprintf("seq bigint PRIMARY KEY, at timestamptz NOT NULL, event text NOT NULL, "
               "cause text NOT NULL,"
               " a %s NOT NULL, b %s NOT NULL, geom %s, %s",
               a, b, type_sql(request.tables[kA], request.shapes[kA], request.settings.courses[kA]),
               tie));
  request.settings.state = create_table(
      schema, psprintf("%s_state", request.name),
      psprintf(
          "kind text NOT NULL, a %s, b %s, at timestamptz NOT NULL, cause text, seq bigint, %s", a,
          b, tie));
  run_sql("CREATE INDEX ON %s (kind, a, b)", table_sql(request.settings.state));
  run_sql("ALTER TABLE %s REPLICA IDENTITY FULL", table_sql(request.settings.state));
  run_sql("CREATE RULE %s AS ON UPDATE TO %s WHERE false DO ALSO SELECT %s, %s FROM %s a, %s b",
          kWatchRule, table_sql(watch), request.settings.sql(), request.targets_sql,
          table_sql(request.tables[kA]), table_sql(request.tables[kB]));
  return watch;
}

void require_one_srid(const Engine& engine) {
  if (const auto srids = engine.oracle.mixed_srids()) {
    ereport(
        ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
        errmsg("a watch cannot compare geometries with the SRIDs %d and %d", srids->first,
               srids->second),
        errhint(
            "Transform one side in a stored generated column, and name that in a_col or b_col."));
  }
}

// Writers are locked out, so the latest snapshot shows all that the triggers will not tell of.
// Reports that are absorbed count as writers.
void find_first_pairs(Oid watch) {
  MemoryContext memory =
      AllocSetContextCreate(CurrentMemoryContext, "lss watch", ALLOCSET_DEFAULT_SIZES);
  MemoryContext caller = MemoryContextSwitchTo(memory);
  PushActiveSnapshot(GetLatestSnapshot());
  Engine& engine = *make<Engine>(watch);
  require_one_srid(engine);
  engine.load();
  const WatchSettings& settings = engine.definition.settings;
  const TimestampTz now = settings.is_auto ? GetCurrentTimestamp() : settings.start;
  engine.ledger.set_clock(std::min(settings.start, now));
  engine.oracle.shield().around([&] {
    engine.evaluator.begin({watch::Cause::kStart, engine.ledger.clock()});
  });
  require_one_srid(engine);
  engine.check_memory();
  engine.ledger.write(now);
  if (const char* troubles = engine.describe_troubles()) {
    ereport(WARNING, errcode(ERRCODE_WARNING),
            errmsg("the watch \"%s\" has a problem with %s", get_rel_name(watch), troubles));
  }
  PopActiveSnapshot();
  MemoryContextSwitchTo(caller);
  MemoryContextDelete(memory);
}

void create_watch(FunctionCallInfo fcinfo, WatchRequest::Kind kind) {
  PreventCommandDuringRecovery("making a watch");
  PreventCommandIfReadOnly("making a watch");
  WatchRequest request = WatchRequest::of(fcinfo, kind);
  const Oid watch = create_tables(request);
  CommandCounterIncrement();
  create_watch_triggers(*Definition::of(watch));
  find_first_pairs(watch);
  stir_at_commit(watch);
}

}  // namespace

LSS_FUNCTION(lss_watch_within) {
  create_watch(fcinfo, WatchRequest::Kind::kWithin);
  PG_RETURN_VOID();
}

LSS_FUNCTION(lss_watch_nearest) {
  create_watch(fcinfo, WatchRequest::Kind::kNearest);
  PG_RETURN_VOID();
}

// The events and the state go with the pairs, unless something of the user's depends on them.
LSS_FUNCTION(lss_unwatch) {
  PreventCommandIfReadOnly("lss.unwatch()");
  const Oid watch = require_watch(fcinfo);
  if (!owns_table(watch, GetUserId())) {
    ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
            errmsg("must be owner of the watch \"%s\"", get_rel_name(watch)),
            errhint("Call this function as the owner of its table."));
  }
  Vector<Oid> tables = tables_with_triggers_of(watch);
  const Vector<Oid> parts = parts_of_watch(watch);
  tables.insert(tables.end(), parts.begin(), parts.end());
  tables.push_back(watch);
  lock_together(tables, AccessExclusiveLock);
  if (require_watch(fcinfo) != watch) elog(ERROR, "the watch has been replaced meanwhile");
  drop_watch_triggers(watch);
  const char* list = table_sql(watch);
  for (const Oid part : parts) list = psprintf("%s, %s", list, table_sql(part));
  run_sql("DROP TABLE %s", list);
  stir_at_commit(watch);
  PG_RETURN_VOID();
}

}  // namespace lss
