#include "pg/storage/index_prefix.h"

extern "C" {
#include "access/nbtree.h"
}

namespace lss {

// In the order of the index: -1 if the entry comes before the value.
int IndexPrefix::compare(IndexTuple entry, int number) const {
  Column& column = columns_[number];
  const int options = index_->rd_indoption[number];
  bool isnull = false;
  const Datum stored = index_getattr(entry, number + 1, RelationGetDescr(index_), &isnull);
  if (isnull && column.value.isnull) return 0;
  if (isnull || column.value.isnull)
    return isnull == ((options & INDOPTION_NULLS_FIRST) != 0) ? -1 : 1;
  const int order = DatumGetInt32(FunctionCall2Coll(
      &column.compare, index_->rd_indcollation[number], stored, column.value.value));
  if (order == 0) return 0;
  return (order < 0) == ((options & INDOPTION_DESC) == 0) ? -1 : 1;
}

// An entry that only separates pages may lack its last columns. They count as less than any value.
Rank IndexPrefix::rank(IndexTuple entry) const {
  const int present = BTreeTupleGetNAtts(entry, index_);
  const int count = static_cast<int>(columns_.size());
  for (int number = 0; number < std::min(count, present); ++number) {
    if (const int side = compare(entry, number)) return {side};
  }
  if (present <= count) return {-1};
  bool isnull = false;
  const Datum key = index_getattr(entry, count + 1, RelationGetDescr(index_), &isnull);
  return isnull ? Rank{1} : Rank::of(DatumGetInt64(key));
}

}  // namespace lss
