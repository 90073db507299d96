#include "pg/scan/leading_values.h"

extern "C" {
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
}

namespace lss {

LeadingValues::LeadingValues(Relation index, std::span<const LeadingValue> planned, PlanState* node)
    : columns_(planned.size()), prefix_(index, columns_) {
  for (const LeadingValue& it : planned) {
    if (OidIsValid(it.compare)) fmgr_info(it.compare, &columns_[values_.size()].compare);
    Value value{ExecInitExpr(it.value, node), 0, false};
    get_typlenbyval(exprType(reinterpret_cast<Node*>(it.value)), &value.length, &value.by_value);
    values_.push_back(value);
  }
}

bool LeadingValues::bind(ExprContext* context) {
  for (std::size_t i = 0; i < values_.size(); ++i) {
    const Value& planned = values_[i];
    NullableDatum& bound = columns_[i].value;
    bound.value = ExecEvalExpr(planned.state, context, &bound.isnull);
    if (bound.isnull) {
      if (OidIsValid(columns_[i].compare.fn_oid)) return false;
      continue;
    }
    // It is compared while an index page is locked, so it must not need to be fetched then.
    bound.value = planned.length == -1 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(bound.value))
                                       : datumCopy(bound.value, planned.by_value, planned.length);
  }
  return true;
}

}  // namespace lss
