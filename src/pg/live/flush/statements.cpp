#include "pg/live/flush/statements.h"

#include "pg/base/sql.h"

extern "C" {
#include "catalog/pg_type_d.h"
#include "jit/jit.h"
#include "optimizer/cost.h"
#include "parser/parse_relation.h"
#include "utils/array.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/plancache.h"
}

namespace lss {
namespace {

// Each takes arrays of ids and geometries, and returns the ids of the rows that it has reached.
const char* text_of(Statement statement, const Tracking& tracking) {
  const char* table = table_sql(tracking.relid);
  const char* id = column_sql(tracking.relid, tracking.id);
  const char* geom = column_sql(tracking.relid, tracking.geom);
  if (statement == Statement::kUpdate) {
    return psprintf(
        "UPDATE ONLY %s t SET %s = r.geom"
        " FROM (SELECT pg_catalog.unnest($1), pg_catalog.unnest($2)) r (id, geom)"
        " WHERE t.%s OPERATOR(pg_catalog.=) r.id RETURNING t.%s",
        table, geom, id, id);
  }
  if (statement == Statement::kInsert) {
    return psprintf(
        "INSERT INTO %s AS t (%s, %s) SELECT * FROM unnest($1, $2)"
        " ON CONFLICT (%s) DO NOTHING RETURNING t.%s",
        table, id, geom, id, id);
  }
  return psprintf(
      "SELECT t.%s FROM (SELECT pg_catalog.unnest($1)) r (id), ONLY %s t"
      " WHERE t.%s OPERATOR(pg_catalog.=) r.id FOR NO KEY UPDATE OF t%s",
      id, table, id, statement == Statement::kLock ? "" : " SKIP LOCKED");
}

// Of the elements of $1 and $2.
std::array<Oid, 2> element_types(const Tracking& tracking) {
  return {widest_id_type(tracking.id_type),
          getBaseType(get_atttype(tracking.relid, tracking.geom))};
}

const Tracking& tracking_in(const ParseState* parser) {
  return *static_cast<const Tracking*>(parser->p_ref_hook_state);
}

Node* resolve_parameter(ParseState* parser, ParamRef* reference) {
  auto* parameter = makeNode(Param);
  parameter->paramkind = PARAM_EXTERN;
  parameter->paramid = reference->number;
  parameter->paramtype = get_array_type(element_types(tracking_in(parser))[reference->number - 1]);
  parameter->paramtypmod = -1;
  parameter->paramcollid = get_typcollation(parameter->paramtype);
  parameter->location = reference->location;
  return reinterpret_cast<Node*>(parameter);
}

// The statement names its table as text, and no lock keeps a schema from being renamed before that
// text is parsed. This checks that it has meant the right table.
Node* check_table(ParseState* parser, ColumnRef* /*reference*/, Node* column) {
  if (column == nullptr || !IsA(column, Var)) return nullptr;
  const Var* var = castNode(Var, column);
  const RangeTblEntry* entry =
      GetRTEByRangeTablePosn(parser, var->varno, static_cast<int>(var->varlevelsup));
  const Oid relid = tracking_in(parser).relid;
  if (entry->rtekind == RTE_RELATION && entry->relid != relid) {
    ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
            errmsg("the schema of \"%s\" was renamed while positions were being written",
                   get_rel_name(relid)),
            errhint("Try again."));
  }
  return nullptr;
}

SPIPlanPtr prepare(const char* sql, const Tracking& tracking) {
  const ParserSetupHook set_up = [](ParseState* parser, void* state) {
    parser->p_ref_hook_state = state;
    parser->p_paramref_hook = resolve_parameter;
    parser->p_post_columnref_hook = check_table;
  };
  SPIPlanPtr plan =
      SPI_prepare_params(sql, set_up, const_cast<Tracking*>(&tracking), CURSOR_OPT_GENERIC_PLAN);
  if (plan == nullptr || SPI_keepplan(plan) != 0) elog(ERROR, "could not prepare: %s", sql);
  return plan;
}

// A statement further up the stack may still be running it.
void free_when_transaction_ends(SPIPlanPtr plan) {
  auto* callback = static_cast<MemoryContextCallback*>(
      MemoryContextAlloc(TopTransactionContext, sizeof(MemoryContextCallback)));
  *callback = {[](void* it) { SPI_freeplan(static_cast<SPIPlanPtr>(it)); }, plan, nullptr};
  MemoryContextRegisterResetCallback(TopTransactionContext, callback);
}

// Forces a nested loop over the ids through the primary key, however small the table is now, so
// that rows are locked in the order of their ids. The planner's settings are changed only while
// planning, so the user's triggers do not run under them. We cannot know when the plan cache will
// plan again, so this precedes every run, and sets the variables directly because SET would be too
// slow.
void plan_as_loop(SPIPlanPtr plan) {
  std::array<std::pair<bool*, bool>, 9> settings = {{
      {&enable_indexscan, true},
      {&enable_nestloop, true},
      {&enable_seqscan, false},
      {&enable_bitmapscan, false},
      {&enable_hashjoin, false},
      {&enable_mergejoin, false},
      {&enable_material, false},
      {&enable_memoize, false},
      {&jit_enabled, false},
  }};
  const auto exchange = [&settings] {
    for (auto& setting : settings) std::swap(*setting.first, setting.second);
  };
  exchange();
  PG_TRY();
  {
    if (CachedPlan* made = SPI_plan_get_cached_plan(plan)) {
      ReleaseCachedPlan(made, CurrentResourceOwner);
    }
  }
  PG_CATCH();
  {
    exchange();
    PG_RE_THROW();
  }
  PG_END_TRY();
  exchange();
}

// Names can change even between two statements of one call, by a trigger or by another connection.
// That makes the plan invalid, and its text may then mean another table.
SPIPlanPtr plan_of(Statement statement, const Tracking& tracking) {
  SPIPlanPtr& plan = tracking.plans[static_cast<std::size_t>(statement)];
  AcceptInvalidationMessages();
  if (plan == nullptr) {
    plan = prepare(text_of(statement, tracking), tracking);
  } else if (!SPI_plan_is_valid(plan)) {
    const char* sql = text_of(statement, tracking);
    if (strcmp(sql, items<CachedPlanSource>(SPI_plan_get_plan_sources(plan))[0]->query_string) !=
        0) {
      free_when_transaction_ends(std::exchange(plan, prepare(sql, tracking)));
    }
  }
  plan_as_loop(plan);
  return plan;
}

template <class Get>
Datum array_of(const Vector<Report>& reports, Oid type, Get get) {
  auto* values = static_cast<Datum*>(palloc(reports.size() * sizeof(Datum)));
  auto* nulls = static_cast<bool*>(palloc(reports.size() * sizeof(bool)));
  for (std::size_t i = 0; i < reports.size(); ++i) {
    const NullableDatum element = get(reports[i]);
    values[i] = element.value;
    nulls[i] = element.isnull;
  }
  int16 length = 0;
  bool by_value = false;
  char alignment = 0;
  get_typlenbyvalalign(type, &length, &by_value, &alignment);
  int count = static_cast<int>(reports.size());
  int first = 1;
  return PointerGetDatum(
      construct_md_array(values, nulls, 1, &count, &first, type, length, by_value, alignment));
}

void split_off_missed(const Tracking& tracking, Vector<Report>& reports, Vector<Report>& missed) {
  Vector<RowId> reached;
  for (uint64 i = 0; i < SPI_processed; ++i) {
    bool isnull = false;
    reached.emplace_back(SPI_getbinval(SPI_tuptable->vals[i], SPI_tuptable->tupdesc, 1, &isnull),
                         tracking.id_type);
  }
  std::sort(reached.begin(), reached.end());
  std::erase_if(reports, [&](const Report& report) {
    if (std::binary_search(reached.begin(), reached.end(), report.id)) return false;
    missed.push_back(report);
    return true;
  });
}

}  // namespace

Vector<Report> run_statement(Statement statement, const Tracking& tracking,
                             Vector<Report>& reports) {
  Vector<Report> missed;
  if (reports.empty()) return missed;
  LSS_ASSERT(std::ranges::is_sorted(reports, {}, &Report::id));
  const std::array<Oid, 2> types = element_types(tracking);
  const bool writes = statement == Statement::kUpdate || statement == Statement::kInsert;

  SPI_connect();
  ParamListInfo arguments = makeParamList(writes ? 2 : 1);
  const auto pass = [&](int number, auto get) {
    arguments->params[number] = {.value = array_of(reports, types[number], get),
                                 .isnull = false,
                                 .pflags = PARAM_FLAG_CONST,
                                 .ptype = get_array_type(types[number])};
  };
  pass(0, [&](const Report& it) { return NullableDatum{it.id.datum(types[0]), false}; });
  if (writes) pass(1, [](const Report& it) { return it.geometry; });
  const int result =
      SPI_execute_plan_with_paramlist(plan_of(statement, tracking), arguments, false, 0);
  if (result < 0) elog(ERROR, "could not write reports: %s", SPI_result_code_string(result));
  if (SPI_processed < reports.size()) split_off_missed(tracking, reports, missed);
  SPI_finish();
  return missed;
}

}  // namespace lss
