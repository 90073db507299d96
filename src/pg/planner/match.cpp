#include "pg/planner/match.h"

#include "core/host.h"
#include "pg/catalog/names.h"
#include "pg/expressions.h"

extern "C" {
#include "catalog/pg_type_d.h"
#include "nodes/nodeFuncs.h"
#include "nodes/pathnodes.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

struct Known {
  std::string_view name;
  Op op;
  int arguments = 2;
  int distance_dims = 0;  // 0 for a condition
};

constexpr std::array kKnown = {
    Known{"geometry_overlaps", Op::kOverlaps},
    Known{"geometry_overlaps_nd", Op::kOverlapsNd},
    Known{"geometry_contains", Op::kContainsBox},
    Known{"geometry_within", Op::kWithinBox},
    Known{"geometry_same", Op::kSameBox},
    Known{"geometry_left", Op::kLeft},
    Known{"geometry_overleft", Op::kOverLeft},
    Known{"geometry_right", Op::kRight},
    Known{"geometry_overright", Op::kOverRight},
    Known{"geometry_below", Op::kBelow},
    Known{"geometry_overbelow", Op::kOverBelow},
    Known{"geometry_above", Op::kAbove},
    Known{"geometry_overabove", Op::kOverAbove},
    Known{"st_intersects", Op::kIntersects},
    Known{"st_contains", Op::kContains},
    Known{"st_containsproperly", Op::kContains},
    Known{"st_covers", Op::kContains},
    Known{"st_within", Op::kWithin},
    Known{"st_coveredby", Op::kWithin},
    Known{"st_touches", Op::kMeets},
    Known{"st_crosses", Op::kMeets},
    Known{"st_overlaps", Op::kMeets},
    Known{"st_equals", Op::kMeets},
    Known{"st_orderingequals", Op::kMeets},
    Known{"st_dwithin", Op::kDWithin, 3},
    Known{"st_dfullywithin", Op::kDFullyWithin, 3},
    Known{"st_3dintersects", Op::kDWithin3d},
    Known{"st_3ddwithin", Op::kDWithin3d, 3},
    Known{"st_3ddfullywithin", Op::kDWithin3d, 3},
    Known{"geometry_distance_centroid", Op::kOverlaps, 2, 2},
    Known{"geometry_distance_centroid_nd", Op::kOverlaps, 2, 3},
};

const Known* look_up(Oid function) {
  const Names postgis = names();
  const std::string_view name = function_name_in(function, postgis.postgis_schema);
  const auto* known =
      std::find_if(kKnown.begin(), kKnown.end(), [&](const Known& it) { return it.name == name; });
  if (known == kKnown.end()) return nullptr;
  Oid* types = nullptr;
  int count = 0;
  get_func_signature(function, &types, &count);
  const bool fits = count == known->arguments && types[0] == postgis.geometry_type &&
                    types[1] == postgis.geometry_type && (count == 2 || types[2] == FLOAT8OID);
  return fits ? known : nullptr;
}

const Known* identify(Oid function) {
  struct Entry {
    Oid function;
    std::uint64_t version;
    const Known* known;
  };
  static std::array<Entry, 61> cache{};
  Entry& entry = cache[function % cache.size()];
  const std::uint64_t version = names_version();
  if (entry.function != function || entry.version != version)
    entry = {function, version, look_up(function)};
  return entry.known;
}

bool is_subject(Node* node, const Subject& subject) {
  const Var* column = as_column(node);
  return column != nullptr && column->varno == subject.varno && column->varattno == subject.column;
}

bool is_fixed_during_scan(Node* node, const Subject& subject) {
  if (IsA(node, Const) || IsA(node, Param)) return true;
  for (Var* var : items<Var>(pull_var_clause(
           node, PVC_RECURSE_PLACEHOLDERS | PVC_RECURSE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS))) {
    if (var->varno == subject.varno) return false;
  }
  return !contain_volatile_functions(node) && !contain_subplans(node);
}

std::optional<SpatialCall> match_call(Expr* expression, const Subject& subject, bool distance) {
  SpatialCall call{.expression = expression};
  if (IsA(expression, OpExpr)) {
    set_opfuncid(castNode(OpExpr, expression));
    call.function = castNode(OpExpr, expression)->opfuncid;
    call.arguments = castNode(OpExpr, expression)->args;
  } else if (IsA(expression, FuncExpr)) {
    call.function = castNode(FuncExpr, expression)->funcid;
    call.arguments = castNode(FuncExpr, expression)->args;
  }
  const std::span<Node*> arguments = items<Node>(call.arguments);
  if (arguments.size() < 2) return std::nullopt;
  call.row_argument = is_subject(arguments[0], subject) ? 0 : 1;
  if (!is_subject(arguments[call.row_argument], subject)) return std::nullopt;

  const Known* known = identify(call.function);
  if (known == nullptr || (known->distance_dims != 0) != distance) return std::nullopt;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (static_cast<int>(i) != call.row_argument && !is_fixed_during_scan(arguments[i], subject)) {
      return std::nullopt;
    }
  }
  call.op = known->op;
  call.dims = known->distance_dims;
  return call;
}

}  // namespace

std::optional<SpatialCall> match_condition(Expr* expression, const Subject& subject) {
  return match_call(expression, subject, false);
}

std::optional<SpatialCall> match_distance(Expr* expression, const Subject& subject) {
  return match_call(expression, subject, true);
}

bool narrows_scan(Expr* clause, const Subject& subject) {
  if (!is_andclause(clause) && !is_orclause(clause))
    return match_condition(clause, subject).has_value();
  check_stack_depth();
  const std::span<Expr*> parts = items<Expr>(castNode(BoolExpr, clause)->args);
  const auto narrows = [&](Expr* part) { return narrows_scan(part, subject); };
  return is_andclause(clause) ? std::any_of(parts.begin(), parts.end(), narrows)
                              : std::all_of(parts.begin(), parts.end(), narrows);
}

}  // namespace lss
