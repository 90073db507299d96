#include "pg/watch/run/definition.h"

#include "pg/base/boundary.h"
#include "pg/catalog/access.h"
#include "pg/catalog/dependents.h"
#include "pg/live/store/tracking.h"
#include "pg/postgis/names.h"

extern "C" {
#include "catalog/namespace.h"
#include "catalog/pg_constraint.h"
#include "catalog/partition.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_rewrite.h"
#include "common/shortest_dec.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "rewrite/rewriteSupport.h"
#include "storage/lmgr.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

using watch::kA;
using watch::kB;

constexpr std::size_t kFixedTargets = 8;

// The rule can be written by hand, so nothing in it is taken on trust.
void require(bool is_well_formed, Oid watch) {
  if (is_well_formed) return;
  ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
          errmsg("the rule that defines the watch \"%s\" has been changed", get_rel_name(watch)),
          errhint("Remove the watch with lss.unwatch, and make it again."));
}

const char* float_sql(double value) {
  return psprintf("'%s'::float8", double_to_shortest_decimal(value));
}

WatchSettings read_settings(const FuncExpr& call, Oid watch) {
  const std::span<Node*> arguments = items<Node>(call.args);
  std::size_t at = 0;
  const auto next = [&](bool may_be_null = false) {
    require(at < arguments.size() && IsA(arguments[at], Const), watch);
    const Const& constant = *castNode(Const, arguments[at++]);
    require(may_be_null || !constant.constisnull, watch);
    return NullableDatum{constant.constvalue, constant.constisnull};
  };
  WatchSettings it;
  it.events = DatumGetObjectId(next().value);
  it.state = DatumGetObjectId(next().value);
  it.k = DatumGetInt32(next().value);
  it.distance = DatumGetFloat8(next().value);
  it.margin = DatumGetFloat8(next().value);
  if (const NullableDatum most = next(true); !most.isnull)
    it.max_distance = DatumGetFloat8(most.value);
  it.dwell = DatumGetInt64(next().value);
  it.expire = DatumGetInt64(next().value);
  it.keep = DatumGetInt64(next().value);
  it.crossings = DatumGetBool(next().value);
  it.is_auto = DatumGetBool(next().value);
  it.start = DatumGetInt64(next().value);
  it.search_path = TextDatumGetCString(next().value);
  for (bool& is_course : it.courses) is_course = DatumGetBool(next().value);
  require(it.k >= 0 && it.k <= watch::kMostNeighbours && it.distance >= 0 && it.margin >= 0 &&
              it.max_distance.value_or(0) >= 0 && it.dwell >= 0 && it.expire >= 0 && it.keep > 0,
          watch);
  return it;
}

// Null if the table has no rule of ours. It takes no lock on the table, since writers ask too.
Query* rule_of(Oid watch) {
  if (get_rel_relkind(watch) != RELKIND_RELATION) return nullptr;
  HeapTuple row =
      SearchSysCache2(RULERELNAME, ObjectIdGetDatum(watch), CStringGetDatum(kWatchRule));
  if (row == nullptr) return nullptr;
  bool isnull = false;
  const Datum stored = SysCacheGetAttr(RULERELNAME, row, Anum_pg_rewrite_ev_action, &isnull);
  const char* tree = TextDatumGetCString(stored);
  ReleaseSysCache(row);
  const auto* actions = static_cast<List*>(stringToNode(tree));
  return list_length(actions) == 1 ? linitial_node(Query, actions) : nullptr;
}

List* columns_in(Node* expression) {
  return pull_var_clause(expression, PVC_RECURSE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS);
}

class Reader {
 public:
  Reader(const Query& query, Definition& definition) : query_(query), it_(definition) {}

  void read() {
    const std::span<Node*> from = items<Node>(query_.jointree->fromlist);
    const auto count = static_cast<std::size_t>(list_length(query_.targetList));
    check(from.size() == 2 && count >= kFixedTargets && count % 2 == 0 && !query_.hasSubLinks &&
          !query_.hasAggs && !query_.hasWindowFuncs && !query_.hasTargetSRFs);
    for (const watch::Side side : {kA, kB}) {
      check(IsA(from[side], RangeTblRef));
      numbers_[side] = castNode(RangeTblRef, from[side])->rtindex;
      read_side(side, count);
    }
    if (!IsA(target(7, kA), Const)) it_.time = column(7, kA);
    check(it_.time == nullptr || is_time_type(it_.time->vartype));
    make_rule();
  }

 private:
  void check(bool is_well_formed) const { require(is_well_formed, it_.watch); }

  Expr* target(std::size_t place, watch::Side side) const {
    auto* expression =
        static_cast<Node*>(copyObjectImpl(items<TargetEntry>(query_.targetList)[place]->expr));
    for (const Var* var : items<Var>(columns_in(expression))) {
      check(var->varno == numbers_[side] && var->varattno > 0);
    }
    ChangeVarNodes(expression, numbers_[side], 1, 0);
    return reinterpret_cast<Expr*>(expression);
  }
  Var* column(std::size_t place, watch::Side side) const {
    Expr* expression = target(place, side);
    check(IsA(expression, Var));
    return castNode(Var, expression);
  }

  void read_side(watch::Side side, std::size_t count) {
    Definition::Side& of = it_.sides[side];
    of.relid = rt_fetch(numbers_[side], query_.rtable)->relid;
    const std::size_t first = side == kA ? 1 : 4;
    of.key = column(first, side);
    of.shape = column(first + 1, side);
    of.condition = target(first + 2, side);
    const Oid type = getBaseType(of.shape->vartype);
    check(OidIsValid(of.relid) && OidIsValid(widest_id_type(getBaseType(of.key->vartype))) &&
          (type == names().geometry_type ||
           (type == names().geography_type && !it_.settings.courses[side])) &&
          exprType(reinterpret_cast<Node*>(of.condition)) == BOOLOID);
    if (IsA(of.condition, Const) && DatumGetBool(castNode(Const, of.condition)->constvalue))
      of.condition = nullptr;
    for (std::size_t place = kFixedTargets + side; place < count; place += 2) {
      of.same = lappend(of.same, target(place, side));
      if (side == kA) continue;
      check(exprType(static_cast<Node*>(llast(of.same))) ==
            exprType(static_cast<Node*>(list_nth(it_.sides[kA].same, list_length(of.same) - 1))));
    }
  }

  static List* choosing_columns(const Definition::Side& of) {
    return columns_in(reinterpret_cast<Node*>(
        of.condition == nullptr ? of.same : lappend(list_copy(of.same), of.condition)));
  }

  static void need(Definition::Source& source, List* columns) {
    for (Var* var : items<Var>(columns)) {
      const std::span<Var*> known = items<Var>(source.columns);
      const auto after = std::ranges::lower_bound(known, var->varattno, {}, &Var::varattno);
      if (after != known.end() && (*after)->varattno == var->varattno) continue;
      source.columns =
          list_insert_nth(source.columns, static_cast<int>(after - known.begin()), var);
    }
  }

  void make_rule() {
    const WatchSettings& settings = it_.settings;
    watch::Rule& rule = it_.rule;
    rule.neighbours = settings.k;
    rule.distance = settings.distance;
    rule.margin = settings.margin;
    rule.max_distance = settings.max_distance;
    rule.dwell = settings.dwell;
    rule.expire = settings.expire;
    rule.crossings = settings.crossings;
    const auto& [a, b] = it_.sides;
    rule.sides[kB].source = a.relid == b.relid ? 0 : 1;
    rule.is_symmetric = settings.k == 0 && a.relid == b.relid && equal(a.shape, b.shape) &&
                        settings.courses[kA] == settings.courses[kB] &&
                        equal(a.condition, b.condition) && equal(a.same, b.same);
    for (const watch::Side side : {kA, kB}) {
      Definition::Source& source = it_.sources[rule.sides[side].source];
      check(source.key == nullptr || equal(source.key, it_.sides[side].key));
      source.relid = it_.sides[side].relid;
      source.key = it_.sides[side].key;
      need(source, lappend(choosing_columns(it_.sides[side]), it_.sides[side].shape));
    }
    if (it_.time != nullptr) need(it_.sources[0], list_make1(it_.time));
    for (const int source : {0, 1}) rule.columns[source] = list_length(it_.sources[source].columns);
    if (std::ranges::max(rule.columns) >= watch::kMostColumns) {
      ereport(ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS),
              errmsg("a watch can read %d columns of a table", watch::kMostColumns - 1),
              errhint("Compute its condition in a generated column."));
    }
    for (const watch::Side side : {kA, kB}) {
      const Definition::Side& of = it_.sides[side];
      const Definition::Source& source = it_.sources[rule.sides[side].source];
      rule.sides[side].shape = source.place_of(of.shape->varattno);
      rule.sides[side].is_course = settings.courses[side];
      rule.sides[side].is_choosy = of.condition != nullptr || of.same != NIL;
      for (const Var* var : items<Var>(choosing_columns(of))) {
        rule.sides[side].chosen_by |= watch::column_bit(source.place_of(var->varattno));
      }
    }
    if (it_.time != nullptr) rule.time_column = it_.sources[0].place_of(it_.time->varattno);
  }

  const Query& query_;
  Definition& it_;
  std::array<int, 2> numbers_{};
};

}  // namespace

const char* WatchSettings::sql() const {
  const auto big = [](std::int64_t number) {
    return psprintf("'%lld'::bigint", static_cast<long long>(number));
  };
  const auto flag = [](bool is_set) { return is_set ? "true" : "false"; };
  return psprintf("lss.watching('%u', '%u', %d, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s, %s)",
                  events, state, k, float_sql(distance), float_sql(margin),
                  max_distance ? float_sql(*max_distance) : "NULL", big(dwell), big(expire),
                  big(keep), flag(crossings), flag(is_auto), big(start),
                  quote_literal_cstr(search_path), flag(courses[kA]), flag(courses[kB]));
}

int Definition::Source::place_of(AttrNumber column) const {
  const std::span<Var*> all = items<Var>(columns);
  return static_cast<int>(std::ranges::find(all, column, &Var::varattno) - all.begin());
}

bool Definition::is_visible() const { return may_read(watch) || may_read(settings.events); }

const char* Definition::key_text(watch::Side side, Bytes key) const {
  const Oid type = getBaseType(sides[side].key->vartype);
  if (widest_id_type(type) == TEXTOID) return pnstrdup(key.data(), key.size());
  return RowId(key, widest_id_type(type)).to_text(type);
}

bool Definition::expects(const Tap& tap, Oid relid) const {
  if (tap.source >= all_sources().size()) return false;
  const Source& source = sources[tap.source];
  const List* columns = tap.moment == Moment::kTouch ? NIL : source.columns;
  return (relid == source.relid ||
          (get_rel_relispartition(relid) &&
           list_member_oid(get_partition_ancestors(relid), source.relid))) &&
         tap.key_type == getBaseType(source.key->vartype) &&
         std::ranges::equal(tap.columns, items<Var>(columns), {}, &Field::type, &Var::vartype);
}

bool Definition::is_there(Oid watch) { return IsDefinedRewriteRule(watch, kWatchRule); }

Definition* Definition::of(Oid watch) {
  const Query* query = rule_of(watch);
  if (query == nullptr || query->commandType != CMD_SELECT || query->targetList == NIL)
    return nullptr;
  Expr* first = linitial_node(TargetEntry, query->targetList)->expr;
  if (!IsA(first, FuncExpr) ||
      function_name_in(castNode(FuncExpr, first)->funcid, names().lss_schema) != "watching") {
    return nullptr;
  }
  auto* definition = make<Definition>();
  definition->watch = watch;
  definition->settings = read_settings(*castNode(FuncExpr, first), watch);
  Reader(*query, *definition).read();
  return definition;
}

Vector<Oid> list_watches() {
  Vector<Oid> watches;
  CatCList* functions = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum("watching"));
  for (int i = 0; i < functions->n_members; ++i) {
    const auto& function = form_of<FormData_pg_proc>(&functions->members[i]->tuple);
    if (function.pronamespace != names().lss_schema) continue;
    for_each_dependent(ProcedureRelationId, function.oid, RewriteRelationId, [&](Oid rule) {
      scan_catalog(RewriteRelationId, RewriteOidIndexId, {{Anum_pg_rewrite_oid, rule}},
                   [&](HeapTuple row) {
                     const auto& form = form_of<FormData_pg_rewrite>(row);
                     if (strcmp(NameStr(form.rulename), kWatchRule) == 0)
                       watches.push_back(form.ev_class);
                   });
    });
  }
  ReleaseSysCacheList(functions);
  std::ranges::sort(watches);
  return watches;
}

// A name is given to one watch only, but renaming can make two alike.
Oid find_watch(const char* name) {
  Oid found = InvalidOid;
  for (const Oid watch : list_watches()) {
    const char* its_name = get_rel_name(watch);
    if (its_name == nullptr || strcmp(its_name, name) != 0) continue;
    if (!OidIsValid(found) || RelationIsVisible(watch)) found = watch;
  }
  return found;
}

Oid require_watch(FunctionCallInfo fcinfo) {
  require_argument(fcinfo, 0, "name");
  const char* name = TextDatumGetCString(PG_GETARG_DATUM(0));
  const Oid watch = find_watch(name);
  if (!OidIsValid(watch)) {
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT), errmsg("there is no watch \"%s\"", name),
            errhint("lss.watches lists the watches."));
  }
  return watch;
}

const Definition& lock_watch(FunctionCallInfo fcinfo) {
  LockRelationOid(require_watch(fcinfo), AccessShareLock);
  const Oid watch = require_watch(fcinfo);
  const Definition* definition = Definition::of(watch);
  require(definition != nullptr, watch);
  return *definition;
}

Vector<Oid> parts_of_watch(Oid watch) {
  Vector<Oid> parts;
  for_each_dependent(RelationRelationId, watch, ConstraintRelationId, [&](Oid constraint) {
    HeapTuple row = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(constraint));
    if (row == nullptr) return;
    const auto& form = form_of<FormData_pg_constraint>(row);
    if (strcmp(NameStr(form.conname), kWatchRule) == 0 && form.conrelid != watch)
      parts.push_back(form.conrelid);
  });
  return parts;
}

void require_right_to_watch(Oid relid, Oid role) {
  if (pg_class_aclmask(relid, role, ACL_SELECT | ACL_TRIGGER, ACLMASK_ALL) !=
      (ACL_SELECT | ACL_TRIGGER)) {
    ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
            errmsg("permission denied for table %s", get_rel_name(relid)),
            errhint("The owner of a watch needs SELECT and TRIGGER on both of its tables."));
  }
  if (check_enable_rls(relid, role, true) == RLS_ENABLED) {
    ereport(
        ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
        errmsg("row security on \"%s\" applies to the watch's owner", get_rel_name(relid)),
        errhint(
            "A watch sees every row. Make it as the table's owner, or as a role with BYPASSRLS."));
  }
}

LSS_FUNCTION(lss_watching) { PG_RETURN_BOOL(true); }

}  // namespace lss
