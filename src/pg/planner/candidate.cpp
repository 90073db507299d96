#include "pg/planner/candidate.h"

#include "pg/catalog/settings.h"

extern "C" {
#include "optimizer/restrictinfo.h"
}

namespace lss {

// A table that has lost its trigger has lost the setting too, and gets the safer behaviour.
bool Candidate::may_use(RestrictInfo* clause) const {
  return restriction_is_securely_promotable(clause, rel) ||
         (attachment->trigger != nullptr && !Settings::of(*attachment).leakproof_only);
}

List* Candidate::narrowing(const List* clauses) const {
  List* found = NIL;
  for (RestrictInfo* clause : items<RestrictInfo>(clauses)) {
    if (!clause->pseudoconstant && narrows_scan(clause->clause, subject()) && may_use(clause))
      found = lappend(found, clause);
  }
  return found;
}

}  // namespace lss
