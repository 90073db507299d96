#include "pg/postgis/match.h"

#include "core/host.h"
#include "pg/base/expressions.h"
#include "pg/postgis/names.h"
#include "pg/postgis/typmods.h"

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
  bool between_boxes = false;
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
    Known{"st_cpawithin", Op::kCpaWithin, 3},
    Known{"geometry_distance_centroid", Op::kOverlaps, 2, 2},
    Known{"geometry_distance_centroid_nd", Op::kOverlaps, 2, 3},
    Known{"geometry_distance_box", Op::kOverlaps, 2, 2, true},
};

constexpr std::array kKnownOnGlobe = {
    Known{"geography_overlaps", Op::kOverlaps},
    Known{"st_intersects", Op::kIntersects},
    Known{"st_covers", Op::kContains},
    Known{"st_coveredby", Op::kWithin},
    Known{"st_dwithin", Op::kDWithin, 4},
    Known{"geography_distance_knn", Op::kOverlaps, 2, 2},
};

struct Meaning {
  const Known* known = nullptr;
  bool on_globe = false;
  bool is_cast = false;        // from geometry to geography
  bool is_position = false;    // lss.position_at
  bool is_type_check = false;  // the cast that applies a type modifier
};

Meaning look_up(Oid function) {
  const Names postgis = names();
  const std::string_view name = function_name_in(function, postgis.postgis_schema);
  const bool is_ours = function_name_in(function, postgis.lss_schema) == "position_at";
  if (name.empty() && !is_ours) return {};
  Oid* types = nullptr;
  int count = 0;
  get_func_signature(function, &types, &count);
  if (is_ours) {
    return {.is_position =
                count == 2 && types[0] == postgis.geometry_type && types[1] == TIMESTAMPTZOID};
  }
  if (count == 1) return {.is_cast = name == "geography" && types[0] == postgis.geometry_type};
  if (count == 3 && types[1] == INT4OID && types[2] == BOOLOID) {
    const bool on_globe = name == "geography" && types[0] == postgis.geography_type;
    return {.on_globe = on_globe,
            .is_type_check = on_globe || (name == "geometry" && types[0] == postgis.geometry_type)};
  }
  if (count < 2 || types[0] != types[1] || (count > 2 && types[2] != FLOAT8OID) ||
      (count > 3 && types[3] != BOOLOID)) {
    return {};
  }
  const bool on_globe = types[0] == postgis.geography_type;
  if (!on_globe && types[0] != postgis.geometry_type) return {};
  for (const Known& known : on_globe ? std::span<const Known>(kKnownOnGlobe) : kKnown) {
    if (known.name == name && known.arguments == count) return {&known, on_globe};
  }
  return {};
}

Meaning identify(Oid function) {
  struct Entry {
    Oid function;
    std::uint64_t version;
    Meaning meaning;
  };
  static std::array<Entry, 61> cache{};
  Entry& entry = cache[function % cache.size()];
  const std::uint64_t version = names_version();
  if (entry.function != function || entry.version != version)
    entry = {function, version, look_up(function)};
  return entry.meaning;
}

bool is_column(Node* node, const Subject& subject) {
  const Var* column = as_column(node);
  return column != nullptr && column->varno == subject.varno && column->varattno == subject.column;
}

// The first argument of a call with so many; otherwise null.
Node* first_argument(Node* node, int count) {
  const List* arguments = IsA(node, FuncExpr) ? castNode(FuncExpr, node)->args : NIL;
  return list_length(arguments) == count ? static_cast<Node*>(linitial(arguments)) : nullptr;
}

// The calls that lie between a PostGIS function and the column, outermost first. Any may be null.
struct RowArgument {
  const FuncExpr* type_check = nullptr;
  const FuncExpr* cast = nullptr;
  const FuncExpr* position = nullptr;
};

std::optional<RowArgument> match_row(Node* node, const Subject& subject) {
  RowArgument row;
  for (const auto& [call, arguments] :
       {std::pair{&row.type_check, 3}, std::pair{&row.cast, 1}, std::pair{&row.position, 2}}) {
    if (Node* inner = first_argument(node, arguments)) {
      *call = castNode(FuncExpr, node);
      node = inner;
    }
  }
  if (!is_column(node, subject) ||
      (row.type_check != nullptr && !identify(row.type_check->funcid).is_type_check) ||
      (row.cast != nullptr && !identify(row.cast->funcid).is_cast) ||
      (row.position != nullptr && !identify(row.position->funcid).is_position)) {
    return std::nullopt;
  }
  return row;
}

// False if the scan cannot serve the call. A check that all rows fail is left to a sequential scan,
// which raises its error wherever the rows are.
bool add_type_check(SpatialCall& call, const RowArgument& row) {
  const FuncExpr& check = *row.type_check;
  const auto* wanted = static_cast<const Const*>(lsecond(check.args));
  const auto* is_explicit = static_cast<const Const*>(lthird(check.args));
  if (!IsA(wanted, Const) || wanted->constisnull || !IsA(is_explicit, Const) ||
      is_explicit->constisnull) {
    return false;
  }
  call.typmod = DatumGetInt32(wanted->constvalue);
  const List* arguments = (row.cast != nullptr ? row.cast : &check)->args;
  const Match fit = typmod_fit(exprTypmod(static_cast<Node*>(linitial(arguments))), call.typmod);
  if (fit == Match::kAll) return true;
  call.type_check = check.funcid;
  // The check of a geometry may give it an SRID, and so change what the call does.
  return fit == Match::kMaybe && identify(check.funcid).on_globe;
}

enum class Changes : std::uint8_t { kNever, kWithRow, kOtherwise };

// Aggregates, window functions and sets get their values above the scan. Only a sort key has them.
Changes changes_during_scan(Node* node, const Subject& subject) {
  if (IsA(node, Const) || IsA(node, Param)) return Changes::kNever;
  Changes changes = Changes::kNever;
  for (Node* part : items<Node>(pull_var_clause(
           node, PVC_RECURSE_PLACEHOLDERS | PVC_INCLUDE_AGGREGATES | PVC_INCLUDE_WINDOWFUNCS))) {
    if (!IsA(part, Var)) return Changes::kOtherwise;
    if (castNode(Var, part)->varno == subject.varno) changes = Changes::kWithRow;
  }
  return expression_returns_set(node) || contain_volatile_functions(node) ? Changes::kOtherwise
                                                                          : changes;
}

// False if the scan cannot serve the call.
bool add_position(SpatialCall& call, const FuncExpr& position, const Subject& subject) {
  call.position = position.funcid;
  call.time = static_cast<Expr*>(lsecond(position.args));
  const Changes changes = changes_during_scan(reinterpret_cast<Node*>(call.time), subject);
  call.time_varies = changes == Changes::kWithRow;
  return changes != Changes::kOtherwise && call.op != Op::kCpaWithin;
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
  } else if (IsA(expression, ScalarArrayOpExpr) && castNode(ScalarArrayOpExpr, expression)->useOr) {
    set_sa_opfuncid(castNode(ScalarArrayOpExpr, expression));
    call.function = castNode(ScalarArrayOpExpr, expression)->opfuncid;
    call.arguments = castNode(ScalarArrayOpExpr, expression)->args;
    call.any = true;
  }
  const std::span<Node*> arguments = items<Node>(call.arguments);
  if (arguments.size() < 2) return std::nullopt;
  call.row_argument = call.any || match_row(arguments[0], subject) ? 0 : 1;
  const std::optional<RowArgument> row = match_row(arguments[call.row_argument], subject);
  if (!row) return std::nullopt;

  const Meaning meaning = identify(call.function);
  const Known* known = meaning.known;
  if (known == nullptr || (known->distance_dims != 0) != distance) return std::nullopt;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (static_cast<int>(i) != call.row_argument &&
        changes_during_scan(arguments[i], subject) != Changes::kNever) {
      return std::nullopt;
    }
  }
  call.op = known->op;
  call.dims = known->distance_dims;
  call.between_boxes = known->between_boxes;
  if (row->type_check != nullptr && !add_type_check(call, *row)) return std::nullopt;
  if (row->position != nullptr && !add_position(call, *row->position, subject)) return std::nullopt;
  if (row->cast != nullptr) {
    call.surface = Surface::kCast;
    call.cast = row->cast->funcid;
  } else if (meaning.on_globe) {
    call.surface = Surface::kGlobe;
  }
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
