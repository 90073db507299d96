#include "pg/ddl/version_sorter.h"

#include "core/host.h"
#include "pg/base/prefetch.h"
#include "pg/storage/heap.h"

extern "C" {
#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "utils/snapmgr.h"
#include "utils/tuplesort.h"
}

namespace lss {
namespace {

// For a table that fits into shared buffers: sorts only addresses, and fetches the rows again.
class AddressSorter final : public VersionSorter {
 public:
  struct Entry {
    Key key;
    Place place;
  };

  explicit AddressSorter(Relation table) : heap_(table, SnapshotAny, false) {}

  bool reads_again() const override { return true; }

  void add(const HeapTupleData& version, Key key) override {
    entries_.push_back({key,
                        {ItemPointerGetBlockNumberNoCheck(&version.t_self),
                         ItemPointerGetOffsetNumberNoCheck(&version.t_self)}});
  }

  // A radix sort, on the bytes in which keys differ. No key is negative.
  void sort() override {
    Key differing = 0;
    for (const Entry& entry : entries_) differing |= entry.key ^ entries_[0].key;
    Vector<Entry> spare(entries_.size());
    for (int shift = 0; shift < 64; shift += 8) {
      if ((differing >> shift & 255) == 0) continue;
      CHECK_FOR_INTERRUPTS();
      std::array<std::size_t, 257> starts{};
      for (const Entry& entry : entries_) ++starts[(entry.key >> shift & 255) + 1];
      for (std::size_t i = 1; i < starts.size(); ++i) starts[i] += starts[i - 1];
      for (const Entry& entry : entries_) spare[starts[entry.key >> shift & 255]++] = entry;
      entries_.swap(spare);
    }
  }

  bool next(HeapTupleData& version, Key& key) override {
    if (at_ == entries_.size()) {
      heap_.release();
      return false;
    }
    if (at_ % kMostPrefetched == 0) prefetch();
    const Entry& entry = entries_[at_++];
    heap_.select(entry.place.block, entry.place.offset);
    version = *heap_.row();
    key = entry.key;
    return true;
  }

 private:
  void prefetch() const {
    std::array<Place, kMostPrefetched> places{};
    const std::size_t count = std::min(places.size(), entries_.size() - at_);
    for (std::size_t i = 0; i < count; ++i) places[i] = entries_[at_ + i].place;
    heap_.prefetch_pages(std::span(places).first(count));
    heap_.prefetch_rows(std::span(places).first(count), 192);
  }

  HeapReader heap_;
  Vector<Entry> entries_;
  std::size_t at_ = 0;
};

// For any other: sorts whole rows, within maintenance_work_mem.
class RowSorter final : public VersionSorter {
 public:
  explicit RowSorter(Relation table) : relid_(RelationGetRelid(table)) {
    TupleDesc columns = CreateTemplateTupleDesc(2);
    TupleDescInitEntry(columns, 1, nullptr, INT8OID, -1, 0);
    TupleDescInitEntry(columns, 2, nullptr, BYTEAOID, -1, 0);
    AttrNumber key = 1;
    Oid less = Int8LessOperator;
    Oid collation = InvalidOid;
    bool nulls_first = false;
    sort_ = tuplesort_begin_heap(columns, 1, &key, &less, &collation, &nulls_first,
                                 maintenance_work_mem, nullptr, TUPLESORT_NONE);
    in_ = MakeSingleTupleTableSlot(columns, &TTSOpsVirtual);
    out_ = MakeSingleTupleTableSlot(columns, &TTSOpsMinimalTuple);
  }

  bool reads_again() const override { return false; }

  void add(const HeapTupleData& version, Key key) override {
    packed_.address = version.t_self;
    std::memcpy(packed_.tuple.data(), version.t_data, version.t_len);
    SET_VARSIZE(&packed_, offsetof(Packed, tuple) + version.t_len);
    ExecClearTuple(in_);
    in_->tts_values[0] = Int64GetDatum(key);
    in_->tts_values[1] = PointerGetDatum(&packed_);
    std::fill_n(in_->tts_isnull, 2, false);
    tuplesort_puttupleslot(sort_, ExecStoreVirtualTuple(in_));
  }

  void sort() override { tuplesort_performsort(sort_); }

  bool next(HeapTupleData& version, Key& key) override {
    if (!tuplesort_gettupleslot(sort_, true, false, out_, nullptr)) {
      tuplesort_end(sort_);
      return false;
    }
    slot_getallattrs(out_);
    // The sort may have given it a short header, and so another alignment.
    const auto* bytes = reinterpret_cast<const varlena*>(DatumGetPointer(out_->tts_values[1]));
    const std::size_t size = VARSIZE_ANY_EXHDR(bytes);
    std::memcpy(reinterpret_cast<char*>(&packed_) + VARHDRSZ, VARDATA_ANY(bytes), size);
    version = {static_cast<uint32>(VARHDRSZ + size - offsetof(Packed, tuple)), packed_.address,
               relid_, reinterpret_cast<HeapTupleHeader>(packed_.tuple.data())};
    key = DatumGetInt64(out_->tts_values[0]);
    return true;
  }

 private:
  // A bytea.
  struct Packed {
    int32 size;
    ItemPointerData address;
    alignas(MAXIMUM_ALIGNOF) std::array<char, BLCKSZ> tuple;
  };

  Oid relid_;
  Tuplesortstate* sort_;
  TupleTableSlot* in_;
  TupleTableSlot* out_;
  Packed packed_{};
};

}  // namespace

VersionSorter& VersionSorter::make_for(Relation table) {
  // A row with a geometry takes 64 bytes or more, and its address 16, in each of two vectors.
  constexpr double kMemoryShare = 0.5;
  const double blocks = RelationGetNumberOfBlocks(table);
  if (!RelationUsesLocalBuffers(table) && blocks <= NBuffers / 2.0 &&
      blocks * BLCKSZ * kMemoryShare <= maintenance_work_mem * 1024.0) {
    return *make<AddressSorter>(table);
  }
  return *make<RowSorter>(table);
}

}  // namespace lss
