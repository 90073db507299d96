#include "pg/live/flush/statements.h"

#include "pg/base/sql.h"
#include "pg/live/flush/row_context.h"
#include "pg/write/running_writes.h"

extern "C" {
#include "catalog/pg_type_d.h"
#include "funcapi.h"
#include "jit/jit.h"
#include "optimizer/cost.h"
#include "parser/parse_relation.h"
#include "utils/array.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/plancache.h"
#include "utils/typcache.h"
}

namespace lss {
namespace {

bool writes(Statement statement) {
  return statement != Statement::kLock && statement != Statement::kLockUnlessBusy;
}

// Joins what `format` makes of each field's column.
const char* list_of(const Tracking& tracking, FieldSet fields, const char* (*format)(const char*)) {
  const char* list = nullptr;
  for_each_field(fields, [&](int field) {
    const char* item = format(column_sql(tracking.relid, tracking.fields.all[field].column));
    list = list == nullptr ? item : psprintf("%s, %s", list, item);
  });
  return list;
}

// Each takes an array of ids, and returns the ids of the rows that it has reached. One that writes
// sets `fields` from a second array, of the table's own row type: there are no arrays of arrays.
// One that locks returns `fields` too.
const char* text_of(Statement statement, FieldSet fields, const Tracking& tracking) {
  constexpr const char* kGiven =
      "(SELECT pg_catalog.unnest($1), pg_catalog.unnest($2)) r (id, new)";
  const char* table = table_sql(tracking.relid);
  const char* id = column_sql(tracking.relid, tracking.id);
  if (statement == Statement::kInsert) {
    return psprintf(
        "INSERT INTO %s AS t (%s, %s) SELECT r.id, %s FROM %s"
        " ON CONFLICT (%s) DO NOTHING RETURNING t.%s",
        table, id, list_of(tracking, fields, [](const char* name) { return name; }),
        list_of(tracking, fields,
                [](const char* name) -> const char* { return psprintf("(r.new).%s", name); }),
        kGiven, id, id);
  }
  if (writes(statement)) {
    const auto assignment = [](const char* name) -> const char* {
      return psprintf("%s = (r.new).%s", name, name);
    };
    return psprintf(
        "UPDATE ONLY %s t SET %s FROM %s WHERE t.%s OPERATOR(pg_catalog.=) r.id RETURNING t.%s",
        table, list_of(tracking, fields, assignment), kGiven, id, id);
  }
  const char* read = list_of(
      tracking, fields, [](const char* name) -> const char* { return psprintf("t.%s", name); });
  return psprintf(
      "SELECT t.%s, %s FROM (SELECT pg_catalog.unnest($1)) r (id), ONLY %s t"
      " WHERE t.%s OPERATOR(pg_catalog.=) r.id FOR NO KEY UPDATE OF t%s",
      id, read == nullptr ? "NULL" : read, table, id,
      statement == Statement::kLock ? "" : " SKIP LOCKED");
}

// Of the elements of $1 and $2.
std::array<Oid, 2> element_types(const Tracking& tracking) {
  return {widest_id_type(tracking.id_type), get_rel_type_id(tracking.relid)};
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
SPIPlanPtr plan_of(Statement statement, FieldSet fields, const Tracking& tracking) {
  const int number = static_cast<int>(statement);
  AcceptInvalidationMessages();
  KeptPlan* kept = tracking.plans;
  while (kept != nullptr && (kept->statement != number || kept->fields != fields))
    kept = kept->next;
  if (kept == nullptr) {
    kept = static_cast<KeptPlan*>(MemoryContextAlloc(tracking.memory, sizeof(KeptPlan)));
    *kept = {number, fields, prepare(text_of(statement, fields, tracking), tracking), nullptr};
    kept->next = std::exchange(tracking.plans, kept);
  } else if (!SPI_plan_is_valid(kept->plan)) {
    const char* sql = text_of(statement, fields, tracking);
    const auto* source = items<CachedPlanSource>(SPI_plan_get_plan_sources(kept->plan))[0];
    if (strcmp(sql, source->query_string) != 0) {
      free_when_transaction_ends(std::exchange(kept->plan, prepare(sql, tracking)));
    }
  }
  plan_as_loop(kept->plan);
  return kept->plan;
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

// Columns that the reports do not set are NULL.
Datum rows_of(const Vector<Report>& reports, FieldSet fields, const Tracking& tracking, Oid type) {
  TupleDesc layout = lookup_rowtype_tupdesc_copy(type, -1);
  auto* values = static_cast<Datum*>(palloc0(layout->natts * sizeof(Datum)));
  auto* nulls = static_cast<bool*>(palloc(layout->natts));
  std::fill_n(nulls, layout->natts, true);
  return array_of(reports, type, [&](const Report& report) {
    RowContext context(tracking, &report.id);
    tracking.fields.fill(report, fields, values, nulls);
    context.leave();
    return NullableDatum{HeapTupleGetDatum(heap_form_tuple(layout, values, nulls)), false};
  });
}

ParamListInfo arguments_of(Statement statement, FieldSet fields, const Tracking& tracking,
                           const Vector<Report>& reports) {
  const std::array<Oid, 2> types = element_types(tracking);
  ParamListInfo arguments = makeParamList(writes(statement) ? 2 : 1);
  const auto pass = [&](int number, Datum array) {
    arguments->params[number] = {.value = array,
                                 .isnull = false,
                                 .pflags = PARAM_FLAG_CONST,
                                 .ptype = get_array_type(types[number])};
  };
  pass(0, array_of(reports, types[0], [&](const Report& it) {
         return NullableDatum{it.id.datum(types[0]), false};
       }));
  if (writes(statement)) pass(1, rows_of(reports, fields, tracking, types[1]));
  return arguments;
}

// The result is left in `SPI_tuptable`.
void execute(Statement statement, FieldSet fields, const Tracking& tracking,
             const Vector<Report>& reports) {
  ParamListInfo arguments = arguments_of(statement, fields, tracking, reports);
  SPIPlanPtr plan = plan_of(statement, fields, tracking);
  auto run = [&] {
    const int result = SPI_execute_plan_with_paramlist(plan, arguments, false, 0);
    if (result < 0) elog(ERROR, "could not write reports: %s", SPI_result_code_string(result));
  };
  if (!writes(statement)) return run();
  RowContext context(tracking, reports.size() == 1 ? &reports[0].id : nullptr);
  write_as(
      statement == Statement::kFlush ? Author::kFlush : Author::kReport, tracking.relid,
      [](void* body) { (*static_cast<decltype(run)*>(body))(); }, &run);
  context.leave();
}

// Moves the reports whose rows the last statement has not returned to `missed`. For the others,
// adds the second column to `second` if that is given.
void sort_out(const Tracking& tracking, Vector<Report>& reports, Vector<Report>& missed,
              Vector<NullableDatum>* second) {
  if (SPI_processed == reports.size() && second == nullptr) return;
  using Row = std::pair<RowId, HeapTuple>;
  const auto column = [](HeapTuple row, int number) {
    NullableDatum value{};
    value.value = SPI_getbinval(row, SPI_tuptable->tupdesc, number, &value.isnull);
    return value;
  };
  Vector<Row> reached;
  for (HeapTuple row : std::span(SPI_tuptable->vals, SPI_processed)) {
    reached.emplace_back(RowId(column(row, 1).value, tracking.id_type), row);
  }
  std::ranges::sort(reached, {}, &Row::first);
  std::erase_if(reports, [&](const Report& report) {
    const auto row = std::ranges::lower_bound(reached, report.id, {}, &Row::first);
    const bool is_missed = row == reached.end() || row->first != report.id;
    if (is_missed) missed.push_back(report);
    if (!is_missed && second != nullptr) second->push_back(column(row->second, 2));
    return is_missed;
  });
}

void run_once(Statement statement, FieldSet fields, const Tracking& tracking,
              Vector<Report>& reports, Vector<Report>& missed,
              Vector<NullableDatum>* second = nullptr) {
  if (reports.empty()) return;
  LSS_ASSERT(std::ranges::is_sorted(reports, {}, &Report::id));
  SPI_connect();
  execute(statement, fields, tracking, reports);
  sort_out(tracking, reports, missed, second);
  SPI_finish();
}

}  // namespace

Vector<Report> run_statement(Statement statement, const Tracking& tracking,
                             Vector<Report>& reports) {
  Vector<Report> missed;
  if (!writes(statement)) {
    run_once(statement, 0, tracking, reports, missed);
    return missed;
  }
  Vector<Report> left;
  left.swap(reports);
  while (!left.empty()) {
    const FieldSet fields = tracking.fields.set_by(left.front());
    Vector<Report> alike;
    std::erase_if(left, [&](const Report& report) {
      if (tracking.fields.set_by(report) != fields) return false;
      alike.push_back(report);
      return true;
    });
    run_once(statement, fields, tracking, alike, missed);
    reports.insert(reports.end(), alike.begin(), alike.end());
  }
  std::ranges::sort(reports, {}, &Report::id);
  std::ranges::sort(missed, {}, &Report::id);
  return missed;
}

Vector<Report> lock_and_read_times(const Tracking& tracking, Vector<Report>& reports,
                                   Vector<NullableDatum>& times) {
  Vector<Report> missed;
  run_once(Statement::kLock, tracking.fields.time_bit(), tracking, reports, missed, &times);
  return missed;
}

}  // namespace lss
