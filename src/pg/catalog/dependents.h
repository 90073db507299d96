// Reading the system catalogs where they have no cache. It takes no lock on what they describe.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_depend.h"
#include "utils/fmgroids.h"
}

namespace lss {

// Calls `visit(row)` for the rows of a catalog whose first indexed columns have these OIDs, and
// stops after `most`.
template <class Visit>
void scan_catalog(Oid catalog, Oid index, std::initializer_list<std::pair<AttrNumber, Oid>> wanted,
                  Visit visit, int most = INT_MAX) {
  std::array<ScanKeyData, 2> keys{};
  int count = 0;
  for (const auto& [column, value] : wanted) {
    ScanKeyInit(&keys[count++], column, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(value));
  }
  Relation table = table_open(catalog, AccessShareLock);
  SysScanDesc scan = systable_beginscan(table, index, true, nullptr, count, keys.data());
  for (; most > 0; --most) {
    HeapTuple row = systable_getnext(scan);
    if (row == nullptr) break;
    visit(row);
  }
  systable_endscan(scan);
  table_close(table, AccessShareLock);
}

template <class Form>
const Form& form_of(HeapTuple row) {
  return *reinterpret_cast<const Form*>(GETSTRUCT(row));
}

template <class Visit>
void for_each_dependent(Oid catalog, Oid object, Oid dependents_catalog, Visit visit) {
  scan_catalog(DependRelationId, DependReferenceIndexId,
               {{Anum_pg_depend_refclassid, catalog}, {Anum_pg_depend_refobjid, object}},
               [&](HeapTuple row) {
                 if (form_of<FormData_pg_depend>(row).classid == dependents_catalog)
                   visit(form_of<FormData_pg_depend>(row).objid);
               });
}

}  // namespace lss
