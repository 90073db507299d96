#include "pg/catalog/hot_obstacles.h"

#include "pg/base/sql.h"
#include "pg/catalog/indexes.h"

extern "C" {
#include "access/genam.h"
#include "access/sysattr.h"
#include "catalog/pg_type_d.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteHandler.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

// Sets of columns are offset as `pull_varattnos` offsets them.
int member(int column) { return column - FirstLowInvalidHeapAttributeNumber; }

bool looks_like_time_of_report(const FormData_pg_attribute& column) {
  if (column.atttypid != TIMESTAMPOID && column.atttypid != TIMESTAMPTZOID) return false;
  const std::string_view name = NameStr(column.attname);
  constexpr std::array kWords = {"updat", "modif", "seen", "last", "report", "chang"};
  return std::any_of(kWords.begin(), kWords.end(),
                     [&](const char* word) { return name.find(word) != std::string_view::npos; });
}

}  // namespace

Vector<Obstacle> obstacles_to_hot(Relation table, AttrNumber geom) {
  Bitmapset* moving = bms_make_singleton(member(geom));
  if (TupleDescAttr(RelationGetDescr(table), geom - 1)->attgenerated != 0) {
    pull_varattnos(build_column_default(table, geom), 1, &moving);
  }
  Vector<Obstacle> obstacles;
  const List* indexes = RelationGetIndexList(table);
  for (int i = 0; i < list_length(indexes); ++i) {
    const Oid oid = list_nth_oid(indexes, i);
    Relation index = index_open(oid, AccessShareLock);
    const Bitmapset* indexed = indexed_columns(index);
    index_close(index, AccessShareLock);
    for (int column = 1; column <= RelationGetNumberOfAttributes(table); ++column) {
      if (!bms_is_member(member(column), indexed)) continue;
      const FormData_pg_attribute attribute = *TupleDescAttr(RelationGetDescr(table), column - 1);
      const bool moves = bms_is_member(member(column), moving);
      if (!moves && !looks_like_time_of_report(attribute)) continue;
      obstacles.push_back(
          {oid,
           psprintf("index \"%s\" on \"%s\" makes every %s write to all indexes of the table",
                    get_rel_name(oid), NameStr(attribute.attname),
                    moves ? "move" : "change of that column"),
           psprintf("Updates are fast only when they change no indexed column. If you can do "
                    "without it: DROP INDEX %s;",
                    table_sql(oid))});
      break;
    }
  }
  return obstacles;
}

}  // namespace lss
