#include "pg/catalog/columns.h"

#include "pg/postgis/names.h"

extern "C" {
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

bool is_spatial(const FormData_pg_attribute& column) {
  if (column.attisdropped) return false;
  const Oid type = getBaseType(column.atttypid);
  return type == names().geometry_type || type == names().geography_type;
}

}  // namespace

AttrNumber choose_spatial_column(Relation table, const char* name, const char* argument) {
  TupleDesc columns = RelationGetDescr(table);
  const char* table_name = RelationGetRelationName(table);
  if (name != nullptr) {
    const AttrNumber number = get_attnum(RelationGetRelid(table), name);
    if (number <= 0) {
      ereport(
          ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
          errmsg("\"%s\" has no column \"%s\"", table_name, name),
          errhint("Give the name of a geometry or geography column, in its exact letter case."));
    }
    if (!is_spatial(*TupleDescAttr(columns, number - 1))) {
      ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
              errmsg("column \"%s\" of \"%s\" is not spatial", name, table_name),
              errhint("Give the name of a geometry or geography column."));
    }
    return number;
  }
  AttrNumber found = InvalidAttrNumber;
  for (int i = 0; i < columns->natts; ++i) {
    if (!is_spatial(*TupleDescAttr(columns, i))) continue;
    if (found != InvalidAttrNumber) {
      ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_COLUMN),
              errmsg("\"%s\" has several spatial columns", table_name),
              errhint("Name one with %s => '...'.", argument));
    }
    found = static_cast<AttrNumber>(i + 1);
  }
  if (found == InvalidAttrNumber) {
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
            errmsg("\"%s\" has no geometry or geography column", table_name),
            errhint("Add one first; it may be a generated column over longitude and latitude."));
  }
  return found;
}

}  // namespace lss
