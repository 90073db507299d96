// How a transaction's writes reach maintenance. Moves are sampled as they happen; counts are posted
// at commit, which asks for an examination once enough has changed.
#pragma once

#include "pg/base/server.h"

#include "pg/activity/activity.h"
#include "pg/catalog/attachment.h"
#include "pg/catalog/settings.h"

extern "C" {
#include "storage/block.h"
}

namespace lss {

class Observer {
 public:
  // Lasts until the transaction ends.
  static Observer& of(const Attachment& attachment);

  void note_insert(Key key, const Attachment& attachment) {
    ++inserts_;
    note_arrival(key, attachment);
  }
  // `block` is where the row was. Nearly all calls only count.
  void note_update(Key old_key, Key key, NullableDatum old_geom, NullableDatum geom,
                   BlockNumber block, const Attachment& attachment) {
    ++updates_;
    if (key != old_key) {
      ++cell_changes_;
      if (layer_id(key) != layer_id(old_key)) note_arrival(key, attachment);
    }
    if (samples_ && (--countdown_ <= 0 || is_followed(block))) sample(old_geom, geom, block);
  }

  // The position filter calls `note_report` for the objects that `is_sampled`, by a hash of their
  // id. The writes of a tracked table are not sampled: each stands for many moves.
  static constexpr int kSampledReportsEvery = 64;
  static bool is_sampled(std::uint64_t object) {
    return (object >> 32U) % kSampledReportsEvery == 0;
  }
  void note_report(std::uint64_t object, NullableDatum geom);

 private:
  friend void install_observer();

  // Heap-only updates keep a row in its block, so successive moves of the rows of a few blocks can
  // be seen: of the first blocks all, then ever fewer.
  static bool is_followed(BlockNumber block) {
    return (block & ((1ULL << std::bit_width(block >> 3U)) - 1)) == 0;
  }
  void note_arrival(Key key, const Attachment& attachment);
  void sample(NullableDatum old_geom, NullableDatum geom, BlockNumber block);
  void post() const;

  static inline int countdown_ = 0;

  Observer* next_ = nullptr;
  Oid relid_ = InvalidOid;
  AttrNumber iv_ = 0;
  Activity* activity_ = nullptr;
  Settings settings_;
  bool samples_ = false;
  std::int64_t reports_ = 0;
  std::int64_t inserts_ = 0;
  std::int64_t updates_ = 0;
  std::int64_t cell_changes_ = 0;
  std::int64_t strays_ = 0;
};

void install_observer();

}  // namespace lss
