#include "pg/ddl/version_sorter.h"

#include "core/radix_sort.h"
#include "pg/base/prefetch.h"
#include "pg/storage/heap.h"
#include "pg/storage/sorter.h"

extern "C" {
#include "catalog/pg_operator_d.h"
#include "catalog/pg_type_d.h"
#include "utils/snapmgr.h"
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

  void sort() override {
    Vector<Entry> spare;
    radix_sort(entries_, spare, &Entry::key);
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
  explicit RowSorter(Relation table)
      : relid_(RelationGetRelid(table)),
        sorter_({INT8OID, BYTEAOID}, Int8LessOperator, maintenance_work_mem) {}

  bool reads_again() const override { return false; }

  void add(const HeapTupleData& version, Key key) override {
    packed_.address = version.t_self;
    std::memcpy(packed_.tuple.data(), version.t_data, version.t_len);
    SET_VARSIZE(&packed_, offsetof(Packed, tuple) + version.t_len);
    sorter_.add({{Int64GetDatum(key), false}, {PointerGetDatum(&packed_), false}});
  }

  void sort() override { sorter_.sort(); }

  bool next(HeapTupleData& version, Key& key) override {
    const TupleTableSlot* row = sorter_.next();
    if (row == nullptr) {
      sorter_.close();
      return false;
    }
    // The sort may have given it a short header, and so another alignment.
    const auto* bytes = reinterpret_cast<const varlena*>(DatumGetPointer(row->tts_values[1]));
    const std::size_t size = VARSIZE_ANY_EXHDR(bytes);
    std::memcpy(reinterpret_cast<char*>(&packed_) + VARHDRSZ, VARDATA_ANY(bytes), size);
    version = {static_cast<uint32>(VARHDRSZ + size - offsetof(Packed, tuple)), packed_.address,
               relid_, reinterpret_cast<HeapTupleHeader>(packed_.tuple.data())};
    key = DatumGetInt64(row->tts_values[0]);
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
  Sorter sorter_;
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
