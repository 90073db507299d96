#include "pg/catalog/row_order.h"

#include "pg/catalog/attachment.h"

extern "C" {
#include "access/genam.h"
#include "catalog/pg_am_d.h"
#include "utils/guc.h"
}

namespace lss {
namespace {

// A BRIN index is of use only while the rows lie in the order of its column.
bool has_own_order(Relation table) {
  const List* indexes = RelationGetIndexList(table);
  bool found = false;
  for (int i = 0; i < list_length(indexes); ++i) {
    Relation index = index_open(list_nth_oid(indexes, i), AccessShareLock);
    found |= index->rd_index->indisclustered || index->rd_rel->relam == BRIN_AM_OID;
    index_close(index, AccessShareLock);
  }
  return found;
}

}  // namespace

bool keep_order = true;

void define_keep_order() {
  DefineCustomBoolVariable("lss.keep_order",
                           "Keeps rows that are near each other on the same pages.", nullptr,
                           &keep_order, true, PGC_USERSET, 0, nullptr, nullptr, nullptr);
}

bool decides_order(Relation table, std::span<const Attachment> attached, AttrNumber iv) {
  const auto is_earlier = [iv](const Attachment& it) { return it.iv < iv; };
  return std::ranges::none_of(attached, is_earlier) && !has_own_order(table);
}

bool is_worth_steering(Relation table) { return table->rd_rel->relpages > 64; }

}  // namespace lss
