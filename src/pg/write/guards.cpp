#include "pg/write/guards.h"

#include "pg/catalog/checks.h"

extern "C" {
#include "executor/executor.h"
}

namespace lss {
namespace {

// We compute a generated geometry for its key, and PostgreSQL computes it again to store it,
// though not for every update once the trigger is gone. Only the guard can tell that they agree.
bool key_is_certain(const Attachment& attachment) {
  return attachment.generation == nullptr ||
         (!attachment.generation_may_vary && attachment.trigger != nullptr);
}

}  // namespace

// The executor takes a null expression as true.
void skip_guards(ResultRelInfo& target, const Attachments& attachments, EState* estate) {
  const int checks = RelationGetDescr(target.ri_RelationDesc)->constr->num_check;
  if (checks != target.ri_RelationDesc->rd_rel->relchecks) return;
  auto* states = static_cast<ExprState**>(palloc0(checks * sizeof(void*)));
  for (int i = 0; i < checks; ++i) {
    if (std::any_of(attachments.all.begin(), attachments.all.end(), [i](const Attachment& it) {
          return it.check_number == i && key_is_certain(it);
        })) {
      continue;
    }
    const ConstrCheck& check = RelationGetDescr(target.ri_RelationDesc)->constr->check[i];
    if (Node* expression = enforced_expression(target.ri_RelationDesc, check)) {
      states[i] = ExecPrepareExpr(reinterpret_cast<Expr*>(expression), estate);
    }
  }
#if PG_VERSION_NUM >= 180000
  target.ri_CheckConstraintExprs = states;
#else
  target.ri_ConstraintExprs = states;
#endif
}

void skip_index_predicates(ResultRelInfo& target, const Attachments& attachments) {
  for (int i = 0; i < target.ri_NumIndices; ++i) {
    const Oid index = RelationGetRelid(target.ri_IndexRelationDescs[i]);
    if (std::ranges::count(attachments.all, index, &Attachment::index) > 0)
      target.ri_IndexRelationInfo[i]->ii_Predicate = NIL;
  }
}

}  // namespace lss
