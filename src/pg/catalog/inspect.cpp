// Looking at attached tables: the rows of lss.indexes, and lss.verify.
#include "pg/boundary.h"

#include "pg/catalog/access.h"
#include "pg/catalog/attachment.h"
#include "pg/grid_type.h"
#include "pg/results.h"
#include "pg/sql.h"

extern "C" {
#include "access/relation.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

NullableDatum column_name(Oid relid, AttrNumber column) {
  return value(DirectFunctionCall1(namein, CStringGetDatum(get_attname(relid, column, false))));
}

}  // namespace

// Tells only what the system catalogs tell everybody.
LSS_FUNCTION(lss_attachments) {
  Results results(fcinfo);
  Relation table = try_relation_open(PG_GETARG_OID(0), AccessShareLock);
  if (table == nullptr) PG_RETURN_VOID();
  for (const Attachment& attachment : attachments_of(table).all) {
    const char* automatic = attachment.setting("auto");
    results.add({column_name(attachment.relid, attachment.geom),
                 column_name(attachment.relid, attachment.iv),
                 {ObjectIdGetDatum(attachment.index), !OidIsValid(attachment.index)},
                 value(grid_to_datum(attachment.grid)),
                 value(BoolGetDatum(attachment.grid.is_fixed())),
                 value(BoolGetDatum(!attachment.grid.is_fixed() &&
                                    (automatic == nullptr || strcmp(automatic, "off") != 0)))});
  }
  relation_close(table, AccessShareLock);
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
