// Looking at attached tables: the rows of lss.indexes, and lss.verify.
#include "pg/base/boundary.h"

#include "pg/base/results.h"
#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/catalog/attachment.h"
#include "pg/postgis/grid_type.h"

extern "C" {
#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/pg_constraint.h"
#include "utils/syscache.h"
}

namespace lss {

// Tells only what the system catalogs tell everybody, and like them waits for no table.
LSS_FUNCTION(lss_read_guard) {
  Results results(fcinfo);
  HeapTuple tuple = SearchSysCacheCopy1(CONSTROID, PG_GETARG_DATUM(0));
  if (tuple == nullptr) PG_RETURN_VOID();
  auto* form = reinterpret_cast<Form_pg_constraint>(GETSTRUCT(tuple));
  if (form->contype != CONSTRAINT_CHECK) PG_RETURN_VOID();
  bool isnull = false;
  ConstrCheck check{};
  check.ccname = NameStr(form->conname);
  check.ccbin =
      TextDatumGetCString(SysCacheGetAttr(CONSTROID, tuple, Anum_pg_constraint_conbin, &isnull));
  Attachment attachment;
  if (read_constraint(check, attachment)) {
    results.add({value(Int16GetDatum(attachment.geom)), value(Int16GetDatum(attachment.iv)),
                 value(grid_to_datum(attachment.grid)),
                 value(BoolGetDatum(attachment.grid.is_fixed()))});
  }
  PG_RETURN_VOID();
}

// Runs as SQL, so that it counts only the rows that the user may see.
LSS_FUNCTION(lss_verify) {
  Relation table = open_table_argument(fcinfo, 0, Right::kRead, AccessShareLock);
  const Attachment& attachment = find_attachment(table, name_argument(fcinfo, 1));
  const char* sql =
      psprintf("SELECT pg_catalog.count(*) FROM %s WHERE NOT lss.covers(%s, %s, %s)",
               table_sql(attachment.relid), column_sql(attachment.relid, attachment.iv),
               column_sql(attachment.relid, attachment.geom),
               quote_literal_cstr(grid_text(attachment.grid)));
  const Datum count = query_value(sql).value;
  relation_close(table, NoLock);
  return count;
}

}  // namespace lss
