#include "pg/ddl/watch_request.h"

#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/catalog/citus.h"
#include "pg/catalog/columns.h"
#include "pg/live/store/tracked_columns.h"
#include "pg/postgis/names.h"
#include "pg/postgis/typmods.h"

extern "C" {
#include "access/table.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "funcapi.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_relation.h"
#include "parser/parser.h"
#include "storage/lmgr.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

using watch::kA;
using watch::kB;

constexpr std::array kAliases = {"a", "b"};

// The arguments by name, since the two functions have them in different places.
class Arguments {
 public:
  explicit Arguments(FunctionCallInfo fcinfo) : fcinfo_(fcinfo) {
    Oid* types = nullptr;
    char* modes = nullptr;
    get_func_arg_info(SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(fcinfo->flinfo->fn_oid)),
                      &types, &names_, &modes);
  }

  // NULL if the function lacks it.
  NullableDatum get(const char* name) const {
    const int place = place_of(name);
    return place < fcinfo_->nargs ? fcinfo_->args[place] : NullableDatum{0, true};
  }
  Datum required(const char* name) const {
    require_argument(fcinfo_, place_of(name), name);
    return get(name).value;
  }
  const char* name(const char* name) const {
    return get(name).isnull ? nullptr : NameStr(*DatumGetName(get(name).value));
  }
  std::optional<double> length(const char* name) const {
    if (get(name).isnull) return std::nullopt;
    const double value = DatumGetFloat8(get(name).value);
    if (!(value >= 0 && std::isfinite(value)))
      refuse(name, "Give a finite number that is not negative.");
    return value;
  }
  // 0 for NULL.
  std::int64_t span(const char* name, bool may_be_zero) const {
    if (get(name).isnull) return 0;
    const double micros = micros_in(*DatumGetIntervalP(get(name).value));
    if (micros < 0 || (micros == 0 && !may_be_zero) || micros > kLongestSpan) {
      refuse(name, "Give a positive interval of at most 1,000 years.");
    }
    return static_cast<std::int64_t>(micros);
  }
  bool flag(const char* name) const { return !get(name).isnull && DatumGetBool(get(name).value); }

  [[noreturn]] static void refuse(const char* name, const char* hint) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("%s is out of range", name),
            errhint("%s", hint));
  }

 private:
  int place_of(std::string_view name) const {
    const std::span<char*> all(names_, fcinfo_->nargs);
    return static_cast<int>(std::ranges::find(all, name) - all.begin());
  }

  FunctionCallInfo fcinfo_;
  char** names_ = nullptr;
};

WatchSettings read_settings(const Arguments& arguments, WatchRequest::Kind kind) {
  WatchSettings it;
  if (kind == WatchRequest::Kind::kNearest) {
    it.k = DatumGetInt32(arguments.required("k"));
    if (it.k < 1 || it.k > watch::kMostNeighbours)
      Arguments::refuse("k", "Give a number from 1 to 1,000.");
  } else {
    arguments.required("distance");
  }
  it.distance = arguments.length("distance").value_or(0);
  it.margin = arguments.length("margin").value_or(0);
  it.max_distance = arguments.length("max_distance");
  it.dwell = arguments.span("dwell", true);
  it.expire = arguments.span("expire", false);
  it.keep = arguments.get("keep").isnull ? static_cast<std::int64_t>(kLongestSpan)
                                         : arguments.span("keep", false);
  it.crossings = arguments.flag("crossings");
  it.courses = {arguments.name("a_course") != nullptr, arguments.name("b_course") != nullptr};
  if (it.crossings && (it.courses[kA] || it.courses[kB])) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("a watch on courses takes no crossings"),
            errhint("It finds every passage by itself. For a line, give it a distance."));
  }
  it.is_auto = DatumGetBool(arguments.required("auto"));
  it.start = DatumGetTimestampTz(arguments.required("start"));
  if (TIMESTAMP_NOT_FINITE(it.start)) Arguments::refuse("start", "Give a finite time.");
  it.search_path = pstrdup(namespace_search_path);
  return it;
}

const char* read_name(const Arguments& arguments) {
  const char* name = TextDatumGetCString(arguments.required("name"));
  if (*name == '\0' || strlen(name) + strlen("_events") >= NAMEDATALEN) {
    ereport(ERROR, errcode(*name == '\0' ? ERRCODE_INVALID_NAME : ERRCODE_NAME_TOO_LONG),
            errmsg("\"%s\" cannot be the name of a watch", name),
            errhint("Give it from 1 to 56 bytes."));
  }
  if (OidIsValid(find_watch(name))) {
    ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
            errmsg("the watch \"%s\" already exists", name),
            errhint("Choose another name, or remove it with lss.unwatch."));
  }
  return name;
}

[[noreturn]] void refuse_table(Oid relid, const char* reason, const char* hint) {
  ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
          errmsg("cannot watch \"%s\": %s", get_rel_name(relid), reason), errhint("%s", hint));
}

void check_table(Oid relid) {
  const char kind = get_rel_relkind(relid);
  if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE) {
    ereport(ERROR, errcode(kind == 0 ? ERRCODE_UNDEFINED_TABLE : ERRCODE_WRONG_OBJECT_TYPE),
            errmsg("a watch needs tables"),
            errhint("Pass the table itself. A tracked one is watched as its live view shows it."));
  }
  require_right_to_watch(relid, GetUserId());
  if (is_distributed(relid)) {
    refuse_table(relid, "Citus keeps its rows in shards",
                 "Watch a table that Citus does not manage.");
  }
  if (get_rel_persistence(relid) == RELPERSISTENCE_TEMP) {
    refuse_table(relid, "it is temporary", "Use an unlogged table: the watcher can reach it.");
  }
}

Var* column_of(Relation table, const char* name, const char* argument) {
  const AttrNumber number = get_attnum(RelationGetRelid(table), name);
  if (number <= 0) {
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
            errmsg("\"%s\" has no column \"%s\"", RelationGetRelationName(table), name),
            errhint("Give %s the names of columns, in their exact letter case.", argument));
  }
  const FormData_pg_attribute& column = *TupleDescAttr(RelationGetDescr(table), number - 1);
  return makeVar(1, number, column.atttypid, column.atttypmod, column.attcollation, 0);
}

AttrNumber shape_of(const Arguments& arguments, Relation table, watch::Side side) {
  const char* fixed = psprintf("%s_col", kAliases[side]);
  const char* moving = psprintf("%s_course", kAliases[side]);
  const char* name = arguments.name(moving);
  if (name == nullptr) return choose_spatial_column(table, arguments.name(fixed), fixed);
  if (arguments.name(fixed) != nullptr) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("%s and %s are both given", fixed, moving),
            errhint("A side has either shapes or courses."));
  }
  const AttrNumber number = choose_spatial_column(table, name, moving);
  const FormData_pg_attribute& column = *TupleDescAttr(RelationGetDescr(table), number - 1);
  std::int32_t typmod = column.atttypmod;
  if (getBaseTypeAndTypmod(column.atttypid, &typmod) != names().geometry_type ||
      !typmod_admits_courses(typmod)) {
    ereport(
        ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
        errmsg("column \"%s\" of \"%s\" cannot hold courses", name, RelationGetRelationName(table)),
        errhint("A course is a geometry that is a LINESTRING M. lss.course makes one of a point."));
  }
  return number;
}

// A trigger would have to compute a virtual column, and so could raise an error at the writer.
const char* sql_of(Node* expression, Relation table, watch::Side side) {
  for (const Var* var : items<Var>(pull_var_clause(expression, 0))) {
    const char generated =
        var->varattno > 0 ? TupleDescAttr(RelationGetDescr(table), var->varattno - 1)->attgenerated
                          : 'v';
    if (generated == 0 || generated == ATTRIBUTE_GENERATED_STORED) continue;
    refuse_table(RelationGetRelid(table), "a watch reads only stored columns",
                 "Leave out system columns, virtual columns and the whole row.");
  }
  return deparse_expression(
      expression, deparse_context_for(kAliases[side], RelationGetRelid(table)), true, true);
}

void explain_condition(void* argument) {
  const int position = geterrposition();
  errposition(0);
  if (position > 0) errcontext("%s, at character %d", static_cast<char*>(argument), position);
  if (position <= 0) errcontext("%s", static_cast<char*>(argument));
}

// It is parsed by itself, as one expression, and so cannot reach into the statement that it goes
// into.
const char* condition_sql(const Arguments& arguments, Relation table, watch::Side side) {
  char* argument = psprintf("%s_where", kAliases[side]);
  if (arguments.get(argument).isnull) return "true";
  const char* source = TextDatumGetCString(arguments.get(argument).value);
  ErrorContextCallback context{error_context_stack, explain_condition, argument};
  error_context_stack = &context;
  const auto* select = castNode(
      SelectStmt, linitial_node(RawStmt, raw_parser(source, RAW_PARSE_PLPGSQL_EXPR))->stmt);
  auto* bare = makeNode(SelectStmt);
  bare->targetList = select->targetList;
  if (list_length(select->targetList) != 1 || !equal(bare, select) ||
      linitial_node(ResTarget, select->targetList)->name != nullptr) {
    ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("%s is not a single condition", argument),
            errhint("Write it as it would follow WHERE."));
  }
  ParseState* parser = make_parsestate(nullptr);
  parser->p_sourcetext = source;
  addNSItemToQuery(
      parser, addRangeTableEntryForRelation(parser, table, AccessShareLock, nullptr, false, true),
      false, true, true);
  Node* condition =
      transformExpr(parser, linitial_node(ResTarget, select->targetList)->val, EXPR_KIND_WHERE);
  condition = coerce_to_boolean(parser, condition, argument);
  assign_expr_collations(parser, condition);
  if (parser->p_hasSubLinks || contain_mutable_functions(reinterpret_cast<Node*>(expression_planner(
                                   reinterpret_cast<Expr*>(copyObjectImpl(condition)))))) {
    ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
            errmsg("%s must be immutable", argument),
            errhint("It is judged only when its row changes, so it cannot have a subquery or "
                    "depend on the time."));
  }
  error_context_stack = context.previous;
  return sql_of(condition, table, side);
}

const char* time_sql(const Arguments& arguments, Relation table) {
  const char* name = arguments.name("time_column");
  if (name == nullptr) return "false";
  Var* column = column_of(table, name, "time_column");
  require_time_type(name, column->vartype);
  return sql_of(reinterpret_cast<Node*>(column), table, kA);
}

const char* same_sql(const Arguments& arguments, std::span<const Relation> tables) {
  const char* sql = "";
  if (arguments.get("same").isnull) return sql;
  ArrayIterator names =
      array_create_iterator(DatumGetArrayTypeP(arguments.get("same").value), 0, nullptr);
  for (NullableDatum name{}; array_iterate(names, &name.value, &name.isnull);) {
    CHECK_FOR_INTERRUPTS();
    List* columns = NIL;
    for (Relation table : tables) {
      columns = lappend(
          columns, column_of(table, name.isnull ? "" : NameStr(*DatumGetName(name.value)), "same"));
    }
    const Oid type = select_common_type(nullptr, columns, "same", nullptr);
    for (const watch::Side side : {kA, kB}) {
      Node* column =
          coerce_to_common_type(nullptr, static_cast<Node*>(list_nth(columns, side)), type, "same");
      sql = psprintf("%s, %s", sql, sql_of(column, tables[side], side));
    }
  }
  return sql;
}

}  // namespace

void lock_together(std::span<const Oid> tables, LOCKMODE lock) {
  for (Oid awaited = InvalidOid;;) {
    Vector<Oid> held;
    if (OidIsValid(awaited)) LockRelationOid(held.emplace_back(awaited), lock);
    awaited = InvalidOid;
    for (const Oid table : tables) {
      for (const Oid relid : with_partitions(table, NoLock)) {
        if (!OidIsValid(awaited) && !ConditionalLockRelationOid(relid, lock)) awaited = relid;
        if (!OidIsValid(awaited)) held.push_back(relid);
      }
    }
    if (!OidIsValid(awaited)) return;
    for (const Oid relid : held) UnlockRelationOid(relid, lock);
  }
}

WatchRequest WatchRequest::of(FunctionCallInfo fcinfo, Kind kind) {
  const Arguments arguments(fcinfo);
  WatchRequest it{.name = read_name(arguments), .settings = read_settings(arguments, kind)};
  for (const watch::Side side : {kA, kB})
    check_table(it.tables[side] = DatumGetObjectId(arguments.required(kAliases[side])));
  lock_together(it.tables, ShareRowExclusiveLock);

  std::array<Relation, 2> tables{};
  it.targets_sql = "";
  for (const watch::Side side : {kA, kB}) {
    const Oid relid = it.tables[side];
    check_table(relid);
    Relation table = tables[side] = table_open(relid, NoLock);
    if (table->rd_rel->relkind == RELKIND_RELATION &&
        find_inheritance_children(relid, NoLock) != NIL) {
      refuse_table(relid, "other tables inherit from it",
                   "Watch each of them, or use partitioning.");
    }
    it.keys[side] = usable_key_of(table);
    if (it.keys[side] == 0) refuse_table(relid, kNoUsableKey, kAddUsableKey);
    it.shapes[side] = shape_of(arguments, table, side);
    it.targets_sql = psprintf(
        "%s%s.%s, %s.%s, %s, ", it.targets_sql, kAliases[side], column_sql(relid, it.keys[side]),
        kAliases[side], column_sql(relid, it.shapes[side]), condition_sql(arguments, table, side));
  }
  it.targets_sql = psprintf("%s%s%s", it.targets_sql, time_sql(arguments, tables[kA]),
                            same_sql(arguments, tables));
  for (Relation table : tables) table_close(table, NoLock);
  return it;
}

}  // namespace lss
