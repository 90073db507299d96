#include "pg/preflight/row_shape.h"

extern "C" {
#include "catalog/namespace.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

using Names = Vector<const char*>;

bool has(const Names& names, std::string_view name) {
  return std::ranges::find(names, name) != names.end();
}

template <class Change>
const List* returning_of(const Change& change) {
#if PG_VERSION_NUM >= 180000
  return change.returningClause == nullptr ? NIL : change.returningClause->exprs;
#else
  return change.returningList;
#endif
}

// The names that are in force at a place in the statement, and have the table's columns.
struct Wide {
  Names relations;  // common table expressions
  Names hidden;     // those that do not, and may hide the table
  Names rows;       // items of a FROM, and variables
};

class Walk {
 public:
  explicit Walk(const FunctionScope& scope) : scope_(scope) {}

  std::optional<ShapeFault> run(const FunctionText& text) {
    Wide wide{scope_.transitions, {}, scope_.variables};
    for (const Variable& it : text.variables) {
      if (is_ours(resolve(it.schema, it.type))) wide.rows.push_back(it.name);
    }
    for (const Statement& it : text.statements) {
      const int gained = output_of(it.tree, wide);
      if (it.is_result) check_result(it.tree, gained);
    }
    return fault_;
  }

 private:
  void fail(const char* what, const char* remedy) { fault_ = {true, what, remedy}; }

  void check_result(Node* tree, int gained) {
    if (scope_.returns_columns && gained > 0) {
      fail("it returns * of the table as a fixed list of columns",
           "Name the columns in place of *.");
    }
    if (scope_.returns_row && gained == 0 && lists_columns(tree)) fault_ = short_result();
  }

  // The function's search_path is not known, so its own schema is tried first.
  Oid resolve(const char* schema, const char* name) const {
    if (schema != nullptr) return get_relname_relid(name, get_namespace_oid(schema, true));
    if (const Oid beside = get_relname_relid(name, scope_.schema)) return beside;
    for (const Oid table : scope_.tables) {
      if (strcmp(get_rel_name(table), name) == 0) return table;
    }
    return RelnameGetRelid(name);
  }
  bool is_ours(Oid relid) const {
    return std::ranges::find(scope_.tables, relid) != scope_.tables.end();
  }
  Oid resolve(const RangeVar* name) const { return resolve(name->schemaname, name->relname); }

  bool is_our_type(const TypeName* type) const {
    const int parts = list_length(type->names);
    return parts > 0 && type->arrayBounds == NIL &&
           is_ours(resolve(parts > 1 ? strVal(list_nth(type->names, parts - 2)) : nullptr,
                           strVal(llast(type->names))));
  }

  bool returns_our_rows(Node* node) const {
    if (!IsA(node, FuncCall)) return false;
    const FuncCall* call = castNode(FuncCall, node);
    if (call->args != NIL && IsA(linitial(call->args), TypeCast) &&
        strstr(strVal(llast(call->funcname)), "populate_record") != nullptr) {
      return is_our_type(linitial_node(TypeCast, call->args)->typeName);
    }
    // A qualified name would need rights on its schema.
    for (FuncCandidateList it = FuncnameGetCandidates(list_make1(llast(call->funcname)), -1, NIL,
                                                      false, false, false, true);
         it != nullptr; it = it->next) {
      if (OidIsValid(it->oid) && is_ours(get_typ_typrelid(get_func_rettype(it->oid)))) return true;
    }
    return false;
  }

  // Whether an expression is a whole row of the table: NEW, NEW.*, $1.
  bool is_row(Node* node, const Wide& wide) const {
    if (IsA(node, ParamRef)) {
      return std::ranges::count(scope_.parameters, castNode(ParamRef, node)->number) > 0;
    }
    if (IsA(node, TypeCast)) return is_our_type(castNode(TypeCast, node)->typeName);
    if (!IsA(node, ColumnRef)) return returns_our_rows(node);
    const List* fields = castNode(ColumnRef, node)->fields;
    const int name = list_length(fields) - (IsA(llast(fields), A_Star) ? 2 : 1);
    return name >= 0 && (name == 0 || name < list_length(fields) - 1) &&
           has(wide.rows, strVal(list_nth(fields, name)));
  }

  static bool is_star(Node* node) {
    const List* path = IsA(node, ColumnRef)       ? castNode(ColumnRef, node)->fields
                       : IsA(node, A_Indirection) ? castNode(A_Indirection, node)->indirection
                                                  : NIL;
    return path != NIL && IsA(llast(path), A_Star);
  }

  // Without the key. A single column may be a whole row.
  bool lists_columns(Node* tree) const {
    while (IsA(tree, SelectStmt) && castNode(SelectStmt, tree)->larg != nullptr) {
      tree = reinterpret_cast<Node*>(castNode(SelectStmt, tree)->larg);
    }
    const List* list = IsA(tree, SelectStmt)   ? castNode(SelectStmt, tree)->targetList
                       : IsA(tree, InsertStmt) ? returning_of(*castNode(InsertStmt, tree))
                       : IsA(tree, UpdateStmt) ? returning_of(*castNode(UpdateStmt, tree))
                       : IsA(tree, DeleteStmt) ? returning_of(*castNode(DeleteStmt, tree))
                                               : NIL;
    if (list == NIL || (list_length(list) == 1 && !is_star(linitial_node(ResTarget, list)->val))) {
      return false;
    }
    // A * of something else is taken to have had the table's columns, as a view of it does.
    return list_length(list) < scope_.columns;
  }

  // How many columns a list of targets or values gains. A bare * gains `from`.
  int gain_of(const List* list, int from, const Wide& wide) {
    int gained = 0;
    for (Node* item : items<Node>(list)) {
      Node* node = IsA(item, ResTarget) ? castNode(ResTarget, item)->val : item;
      inspect(node, wide);
      if (!is_star(node)) continue;
      if (IsA(node, A_Indirection)) {
        const auto* path = castNode(A_Indirection, node);
        gained += list_length(path->indirection) == 1 && is_row(path->arg, wide) ? 1 : 0;
      } else {
        gained += list_length(castNode(ColumnRef, node)->fields) == 1 ? from
                  : is_row(node, wide)                                ? 1
                                                                      : 0;
      }
    }
    return gained;
  }

  // How many columns an item of a FROM gains. Enters its name in `wide`.
  int enter(Node* item, Wide& wide) {
    check_stack_depth();
    const Alias* alias = nullptr;
    const char* name = nullptr;
    int gained = 0;
    if (IsA(item, JoinExpr)) {
      const auto* join = castNode(JoinExpr, item);
      gained = enter(join->larg, wide);
      gained += enter(join->rarg, wide);
      alias = join->alias;
    } else if (IsA(item, RangeVar)) {
      const auto* table = castNode(RangeVar, item);
      const bool plain = table->schemaname == nullptr;
      name = table->relname;
      alias = table->alias;
      gained = (plain && has(wide.relations, name)) ||
                       (!(plain && has(wide.hidden, name)) && is_ours(resolve(table)))
                   ? 1
                   : 0;
    } else if (IsA(item, RangeSubselect)) {
      gained = output_of(castNode(RangeSubselect, item)->subquery, wide);
      alias = castNode(RangeSubselect, item)->alias;
    } else if (IsA(item, RangeFunction)) {
      const auto* function = castNode(RangeFunction, item);
      auto* call = static_cast<Node*>(linitial(linitial_node(List, function->functions)));
      gained = returns_our_rows(call) ? 1 : 0;
      alias = function->alias;
    }
    if (alias != nullptr) name = alias->aliasname;
    if (name != nullptr) std::erase(wide.rows, std::string_view(name));
    if (name != nullptr && gained > 0) wide.rows.push_back(name);
    return gained;
  }

  int enter_all(const List* from, Wide& wide) {
    int gained = 0;
    for (Node* item : items<Node>(from)) gained += enter(item, wide);
    return gained;
  }

  void enter_with(const WithClause* with, Wide& wide) {
    for (const CommonTableExpr* it : items<CommonTableExpr>(with == nullptr ? NIL : with->ctes)) {
      (output_of(it->ctequery, wide) > 0 ? wide.relations : wide.hidden).push_back(it->ctename);
    }
  }

  int output_of_select(const SelectStmt& select, Wide wide) {
    enter_with(select.withClause, wide);
    if (select.op != SETOP_NONE) {
      const int left = output_of(reinterpret_cast<Node*>(select.larg), wide);
      const int right = output_of(reinterpret_cast<Node*>(select.rarg), wide);
      if (left != right) {
        fail("it joins * of the table to other rows by UNION, INTERSECT or EXCEPT",
             "Name the columns in place of *.");
      }
      return std::max(left, right);
    }
    const int from = enter_all(select.fromClause, wide);
    inspect(select.whereClause, wide);
    int gained = gain_of(select.targetList, from, wide);
    for (const List* row : items<List>(select.valuesLists)) {
      gained = std::max(gained, gain_of(row, 0, wide));
    }
    return gained;
  }

  int output_of_insert(const InsertStmt& insert, Wide wide) {
    enter_with(insert.withClause, wide);
    const Oid target = resolve(insert.relation);
    const bool has_room = insert.cols == NIL &&
                          (is_ours(target) || get_attnum(target, scope_.iv) != InvalidAttrNumber);
    if (output_of(insert.selectStmt, wide) > 0 && !has_room) {
      fail("it inserts * of the table's rows, which is one value more",
           psprintf("Name the columns in place of *%s.",
                    insert.cols != NIL || !OidIsValid(target)
                        ? ""
                        : psprintf(", or add a bigint column \"%s\" to \"%s\"", scope_.iv,
                                   insert.relation->relname)));
    }
    const int from = enter(reinterpret_cast<Node*>(insert.relation), wide);
    return gain_of(returning_of(insert), from, wide);
  }

  template <class Change>
  int output_of_change(const Change& change, const List* others, Wide wide) {
    enter_with(change.withClause, wide);
    int from = enter(reinterpret_cast<Node*>(change.relation), wide);
    from += enter_all(others, wide);
    return gain_of(returning_of(change), from, wide);
  }

  // How many columns the rows of a statement gain.
  int output_of(Node* node, const Wide& wide) {
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    switch (node == nullptr ? T_Invalid : nodeTag(node)) {
      case T_SelectStmt:
        return output_of_select(*castNode(SelectStmt, node), wide);
      case T_InsertStmt:
        return output_of_insert(*castNode(InsertStmt, node), wide);
      case T_UpdateStmt:
        return output_of_change(*castNode(UpdateStmt, node), castNode(UpdateStmt, node)->fromClause,
                                wide);
      case T_DeleteStmt:
        return output_of_change(*castNode(DeleteStmt, node),
                                castNode(DeleteStmt, node)->usingClause, wide);
      case T_CopyStmt:
        if (const auto* copy = castNode(CopyStmt, node);
            copy->is_from && copy->attlist == NIL && is_ours(resolve(copy->relation))) {
          fail("it copies into the table without a list of columns", "Name the columns.");
        }
        return 0;
      default:
        return 0;
    }
  }

  // Looks through an expression for subqueries, rows that are cast to the table's, and JSON.
  void inspect(Node* node, const Wide& wide) {
    if (node == nullptr) return;
    check_stack_depth();
    if (IsA(node, SubLink)) {
      output_of(castNode(SubLink, node)->subselect, wide);
    } else if (IsA(node, TypeCast)) {
      const auto* cast = castNode(TypeCast, node);
      if (IsA(cast->arg, RowExpr) && is_our_type(cast->typeName) &&
          gain_of(castNode(RowExpr, cast->arg)->args, 0, wide) == 0 &&
          list_length(castNode(RowExpr, cast->arg)->args) < scope_.columns) {
        fail("it builds a row of the table from a list of values", "Add a value for the column.");
      }
      inspect(cast->arg, wide);
    } else if (IsA(node, FuncCall)) {
      const char* name = strVal(llast(castNode(FuncCall, node)->funcname));
      for (Node* argument : items<Node>(castNode(FuncCall, node)->args)) {
        if (!fault_ && strstr(name, "json") != nullptr && !IsA(argument, TypeCast) &&
            is_row(argument, wide)) {
          fault_ = {false, "it makes JSON of a whole row", "Take the key out, if it is unwanted."};
        }
        inspect(argument, wide);
      }
    }
  }

  const FunctionScope& scope_;
  std::optional<ShapeFault> fault_;
};

}  // namespace

ShapeFault short_result() {
  return {true, "it returns rows of the table, and lists their columns",
          "Return * of the table, or declare the result with RETURNS TABLE."};
}

std::optional<ShapeFault> fault_of(const FunctionText& text, const FunctionScope& scope) {
  return Walk(scope).run(text);
}

}  // namespace lss
