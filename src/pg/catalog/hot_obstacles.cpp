#include "pg/catalog/hot_obstacles.h"

#include "pg/catalog/indexes.h"

extern "C" {
#include "access/genam.h"
#include "access/sysattr.h"
#include "catalog/pg_am_d.h"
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

Bitmapset* generated_from(Relation table, int column) {
  const FormData_pg_attribute& attribute = *TupleDescAttr(RelationGetDescr(table), column - 1);
  Bitmapset* sources = nullptr;
  if (attribute.attgenerated != 0 && !attribute.attisdropped) {
    pull_varattnos(build_column_default(table, column), 1, &sources);
  }
  return sources;
}

Bitmapset* moving_columns(Relation table, AttrNumber geom) {
  Bitmapset* moving = bms_add_member(generated_from(table, geom), member(geom));
  for (int column = 1; column <= RelationGetNumberOfAttributes(table); ++column) {
    if (bms_overlap(generated_from(table, column), moving)) {
      moving = bms_add_member(moving, member(column));
    }
  }
  return moving;
}

bool prevents_hot([[maybe_unused]] Relation index) {
#if PG_VERSION_NUM >= 160000
  return index->rd_rel->relam != BRIN_AM_OID;
#else
  return true;
#endif
}

std::optional<Obstacle> obstacle_in(Relation table, Relation index, AttrNumber geom,
                                    const Bitmapset* moving, const char* iv) {
  const Bitmapset* indexed = indexed_columns(index);
  const auto message = [&](int column, const char* change) {
    return psprintf("index \"%s\" on \"%s\" makes every %s write to all indexes of the table",
                    RelationGetRelationName(index),
                    get_attname(RelationGetRelid(table), static_cast<AttrNumber>(column), false),
                    change);
  };
  if (bms_is_member(member(geom), indexed)) {
    return Obstacle{RelationGetRelid(index), message(geom, "move"),
                    replacement_of(table, index, geom, iv), true};
  }
  for (int column = 1; column <= RelationGetNumberOfAttributes(table); ++column) {
    if (!bms_is_member(member(column), indexed)) continue;
    const bool moves = bms_is_member(member(column), moving);
    if (moves || looks_like_time_of_report(*TupleDescAttr(RelationGetDescr(table), column - 1))) {
      return Obstacle{RelationGetRelid(index),
                      message(column, moves ? "move" : "change of that column"),
                      {Replacement::Kind::kNone,
                       "lss does not replace it, and gains little while moves change that column. "
                       "See whether queries can do without it."},
                      false};
    }
  }
  return std::nullopt;
}

}  // namespace

Vector<Obstacle> obstacles_to_hot(Relation table, AttrNumber geom, const char* iv) {
  const Bitmapset* moving = moving_columns(table, geom);
  Vector<Obstacle> obstacles;
  const List* indexes = RelationGetIndexList(table);
  for (int i = 0; i < list_length(indexes); ++i) {
    Relation index = index_open(list_nth_oid(indexes, i), AccessShareLock);
    const auto obstacle =
        prevents_hot(index) ? obstacle_in(table, index, geom, moving, iv) : std::nullopt;
    if (obstacle) obstacles.push_back(*obstacle);
    index_close(index, AccessShareLock);
  }
  return obstacles;
}

}  // namespace lss
