#include "pg/storage/sorter.h"

namespace lss {

Sorter::Sorter(std::initializer_list<Oid> types, Oid less, int kilobytes) {
  TupleDesc columns = CreateTemplateTupleDesc(static_cast<int>(types.size()));
  AttrNumber column = 0;
  for (const Oid type : types) TupleDescInitEntry(columns, ++column, nullptr, type, -1, 0);
  AttrNumber key = 1;
  Oid collation = InvalidOid;
  bool nulls_first = false;
  sort_ = tuplesort_begin_heap(columns, 1, &key, &less, &collation, &nulls_first, kilobytes,
                               nullptr, TUPLESORT_NONE);
  in_ = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
  out_ = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
}

void Sorter::add(std::initializer_list<NullableDatum> values) {
  ExecClearTuple(in_);
  std::ranges::transform(values, in_->tts_values, &NullableDatum::value);
  std::ranges::transform(values, in_->tts_isnull, &NullableDatum::isnull);
  tuplesort_puttupleslot(sort_, ExecStoreVirtualTuple(in_));
}

void Sorter::sort() { tuplesort_performsort(sort_); }

const TupleTableSlot* Sorter::next() {
  if (!tuplesort_gettupleslot(sort_, true, false, out_, nullptr)) return nullptr;
  slot_getallattrs(out_);
  return out_;
}

void Sorter::close() { tuplesort_end(sort_); }

}  // namespace lss
