#include "pg/preflight/row_users.h"

#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/catalog/dependents.h"
#include "pg/preflight/row_shape.h"

extern "C" {
#include "access/transam.h"
#include "catalog/dependency.h"
#include "catalog/pg_language_d.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type_d.h"
#include "commands/proclang.h"
#include "commands/trigger.h"
#include "funcapi.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"
}

namespace lss {
namespace {

const char* field_of(HeapTuple function, AttrNumber field) {
  bool isnull = false;
  const Datum stored = SysCacheGetAttr(PROCOID, function, field, &isnull);
  return isnull ? nullptr : TextDatumGetCString(stored);
}

int columns_with_key(const Candidate& candidate) {
  Relation table = table_open(candidate.relid, NoLock);
  int count = 1;
  for (int i = 0; i < RelationGetNumberOfAttributes(table); ++i) {
    const FormData_pg_attribute& column = *TupleDescAttr(RelationGetDescr(table), i);
    if (!column.attisdropped && strcmp(NameStr(column.attname), candidate.iv) != 0) ++count;
  }
  table_close(table, NoLock);
  return count;
}

class Search {
 public:
  Search(const Candidate& candidate, Vector<Finding>& findings)
      : candidate_(candidate),
        findings_(findings),
        tables_(with_partitions(candidate.relid, NoLock)),
        columns_(columns_with_key(candidate)) {
    for (const Oid relid : tables_) {
      Relation table = table_open(relid, NoLock);
      const TriggerDesc* all = CopyTriggerDesc(table->trigdesc);
      table_close(table, NoLock);
      for (int i = 0; all != nullptr && i < all->numtriggers; ++i) {
        if (!all->triggers[i].tgisclone) triggers_.push_back(&all->triggers[i]);
      }
    }
  }

  void run() {
    Vector<Oid> functions;
    const Oid plpgsql = get_language_oid("plpgsql", true);
    scan_catalog(ProcedureRelationId, InvalidOid, {}, [&](HeapTuple row) {
      const auto& form = form_of<FormData_pg_proc>(row);
      if (form.oid >= FirstNormalObjectId &&
          (form.prolang == SQLlanguageId || form.prolang == plpgsql)) {
        functions.push_back(form.oid);
      }
    });
    std::ranges::sort(functions);
    for (const Oid function : functions) {
      CHECK_FOR_INTERRUPTS();
      examine(function);
    }
  }

 private:
  bool is_row_type(Oid type) const {
    return std::ranges::count(tables_, get_typ_typrelid(type)) > 0;
  }

  void add_arguments(HeapTuple function, FunctionScope& scope) const {
    Oid* types = nullptr;
    char** names = nullptr;
    char* modes = nullptr;
    const int count = get_func_arg_info(function, &types, &names, &modes);
    int results = 0;
    for (int i = 0; i < count; ++i) {
      if (modes != nullptr && modes[i] != PROARGMODE_IN && modes[i] != PROARGMODE_VARIADIC) {
        ++results;
      }
      if (!is_row_type(types[i])) continue;
      scope.parameters.push_back(i + 1);
      if (names != nullptr) scope.variables.push_back(names[i]);
    }
    const auto& form = form_of<FormData_pg_proc>(function);
    scope.returns_row = is_row_type(form.prorettype);
    scope.returns_columns =
        !scope.returns_row && (results > 1 || OidIsValid(get_typ_typrelid(form.prorettype)));
  }

  // A body in BEGIN ATOMIC has had each * spelled out, so only its result can come to differ.
  std::optional<ShapeFault> fault_of_parsed(const char* body, const FunctionScope& scope) const {
    auto* node = static_cast<Node*>(scope.returns_row ? stringToNode(body) : nullptr);
    while (node != nullptr && IsA(node, List)) {
      node = static_cast<Node*>(llast(castNode(List, node)));
    }
    if (node == nullptr || !IsA(node, Query)) return std::nullopt;
    const Query* query = castNode(Query, node);
    List* result = query->commandType == CMD_SELECT ? query->targetList : query->returningList;
    const int count = count_nonjunk_tlist_entries(result);
    if (count == 0 || count >= columns_ ||
        is_row_type(exprType(reinterpret_cast<Node*>(linitial_node(TargetEntry, result)->expr)))) {
      return std::nullopt;
    }
    ShapeFault fault = short_result();
    fault.remedy = psprintf("%s Create it again once the table is attached.", fault.remedy);
    return fault;
  }

  static std::optional<ShapeFault> fault_of_text(HeapTuple function, const FunctionScope& scope) {
    const bool is_plpgsql = form_of<FormData_pg_proc>(function).prolang != SQLlanguageId;
    return fault_of(read_function(field_of(function, Anum_pg_proc_prosrc), is_plpgsql), scope);
  }

  void examine(Oid oid) {
    FunctionScope scope;
    const char* fired_by = nullptr;
    for (const Trigger* trigger : triggers_) {
      if (trigger->tgfoid != oid) continue;
      fired_by = trigger->tgname;
      scope.variables = {"new", "old"};
      for (const char* name : {trigger->tgoldtable, trigger->tgnewtable}) {
        if (name != nullptr) scope.transitions.push_back(name);
      }
    }
    // Those of an extension, such as PostGIS's hundreds, were written without this table in mind.
    if (fired_by == nullptr && OidIsValid(getExtensionOfObject(ProcedureRelationId, oid))) return;
    HeapTuple function = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(oid));
    if (function == nullptr) return;
    scope.tables = tables_;
    scope.iv = candidate_.iv;
    scope.columns = columns_;
    scope.schema = form_of<FormData_pg_proc>(function).pronamespace;
    add_arguments(function, scope);
    const char* parsed = field_of(function, Anum_pg_proc_prosqlbody);
    const std::optional<ShapeFault> fault =
        parsed != nullptr ? fault_of_parsed(parsed, scope) : fault_of_text(function, scope);
    if (!fault) return;

    const char* name = format_procedure(oid);
    const char* subject = fired_by == nullptr
                              ? psprintf("function %s", name)
                              : psprintf("function %s of trigger \"%s\"", name, fired_by);
    findings_.push_back({fault->fails ? Finding::Severity::kWarning : Finding::Severity::kNote,
                         fired_by == nullptr ? "function" : "trigger", name,
                         psprintf("the column \"%s\" %s %s: %s", candidate_.iv,
                                  fault->fails ? "breaks" : "shows in", subject, fault->what),
                         fault->remedy});
  }

  const Candidate& candidate_;
  Vector<Finding>& findings_;
  Vector<Oid> tables_;
  int columns_;
  Vector<const Trigger*> triggers_;
};

}  // namespace

void find_row_users(const Candidate& candidate, Vector<Finding>& findings) {
  Search(candidate, findings).run();
}

}  // namespace lss
