#include "pg/live/flush/flush_order.h"

#include "pg/storage/pages.h"

extern "C" {
#include "catalog/pg_am_d.h"
}

namespace lss {
namespace {

// Reading pages pays only while they have several pending rows each. After `kPagesOnTrust` pages,
// the search is given up if they have had fewer than `kFewestMates` on average.
constexpr std::size_t kFewestMates = 3;
constexpr std::size_t kPagesOnTrust = 8;

// The rows that were written longest ago come first. Otherwise repeated partial flushes would take
// the same rows of a page again and again.
void sort_by_age(std::span<HeapTupleData> rows) {
  const TransactionId next = ReadNextTransactionId();
  std::ranges::sort(rows, std::greater(), [next](const HeapTupleData& row) {
    const TransactionId made = HeapTupleHeaderGetXmin(row.t_data);
    return TransactionIdIsNormal(made) ? next - made : MaxTransactionId;
  });
}

template <class Wanted>
Vector<RowId> page_mates(Relation table, const Tracking& tracking, Positions& positions,
                         std::size_t count, Wanted wanted) {
  Vector<RowId> ids;
  if (table->rd_rel->relam != HEAP_TABLE_AM_OID) return ids;
  PageReader reader(table, PageReader::Use::kAgainSoon);
  MemoryContext memory = CurrentMemoryContext;
  const auto id_of = [&](HeapTupleData& row) {
    return RowId(reader.column(row, tracking.id).value, tracking.id_type);
  };
  const auto take_from = [&](std::span<HeapTupleData> rows, std::size_t room) {
    sort_by_age(rows);
    std::array<std::uint64_t, kMostPrefetched> hashes;  // NOLINT: filled as far as it is read
    const std::size_t likely =
        rows.empty() ? 0 : std::min({rows.size(), hashes.size(), room / rows[0].t_len});
    for (std::size_t i = 0; i < likely; ++i) hashes[i] = id_of(rows[i]).hash();
    positions.prefetch(std::span(hashes).first(likely));
    for (HeapTupleData& row : rows) {
      const std::size_t bytes = MAXALIGN(row.t_len) + sizeof(ItemIdData);
      if (bytes > room || ids.size() == count) return;
      const RowId id = id_of(row);
      if (!wanted(id)) continue;
      room -= bytes;
      MemoryContext scratch = MemoryContextSwitchTo(memory);
      ids.emplace_back(id.bytes(), widest_id_type(tracking.id_type));
      MemoryContextSwitchTo(scratch);
    }
  };
  const std::size_t first = positions.page_to_flush;
  for (std::size_t pages = 0; ids.size() < count; ++pages) {
    if (pages == reader.blocks() || pages > kPagesOnTrust + ids.size() / kFewestMates) return {};
    const auto block = static_cast<BlockNumber>((first + pages) % reader.blocks());
    reader.visit_page(block, take_from);
    positions.page_to_flush = block + 1;
  }
  // Under a damaged primary key, an id can have two rows.
  std::ranges::sort(ids);
  return std::ranges::adjacent_find(ids) == ids.end() ? ids : Vector<RowId>();
}

}  // namespace

Vector<RowId> pending_page_mates(Relation table, const Tracking& tracking, Positions& positions,
                                 std::size_t count) {
  return page_mates(table, tracking, positions, count, [&](const RowId& id) {
    bool pending = false;
    positions.with_entry(id, [&](Entry& entry) { pending = entry.pending() != nullptr; });
    return pending;
  });
}

Vector<RowId> scattered_pending(const Tracking& tracking, Positions& positions, std::size_t most) {
  Vector<RowId> ids;
  const Oid id_type = widest_id_type(tracking.id_type);
  const std::size_t first = positions.shard_to_flush;
  for (std::size_t i = first; i < first + Positions::kShards && ids.size() < most; ++i) {
    CHECK_FOR_INTERRUPTS();
    Shard& shard = positions.shards[i % Positions::kShards];
    shard.lock(LW_EXCLUSIVE);
    shard.keep_if([&](Entry& entry) {
      if (ids.size() < most && entry.pending() != nullptr) ids.emplace_back(entry.id(), id_type);
      return true;
    });
    shard.unlock();
    positions.shard_to_flush = (i + 1) % Positions::kShards;
  }
  return ids;
}

FlushQueue::FlushQueue(Vector<RowId> ids) : ids_(std::move(ids)) {
  std::sort(ids_.begin(), ids_.end(), [](const RowId& a, const RowId& b) {
    return a.hash() != b.hash() ? a.hash() < b.hash() : a < b;
  });
  ids_.erase(std::unique(ids_.begin(), ids_.end()), ids_.end());
  left_ = ids_.size();
  taken_.resize(left_);
}

std::optional<std::size_t> FlushQueue::find(const RowId& id) const {
  for (auto it = std::ranges::lower_bound(ids_, id.hash(), {}, &RowId::hash);
       it != ids_.end() && it->hash() == id.hash(); ++it) {
    if (*it == id && !taken_[it - ids_.begin()]) return it - ids_.begin();
  }
  return std::nullopt;
}

Vector<RowId> FlushQueue::take(Relation table, const Tracking& tracking, Positions& positions,
                               std::size_t most) {
  Vector<RowId> part;
  const auto add = [&](std::size_t place) {
    part.push_back(ids_[place]);
    taken_[place] = true;
    --left_;
  };
  if (left_ > most) {
    const auto is_left = [this](const RowId& id) { return find(id).has_value(); };
    for (const RowId& id : page_mates(table, tracking, positions, most, is_left)) {
      if (const std::optional<std::size_t> place = find(id)) add(*place);
    }
  }
  for (; part.size() < most && !empty(); ++next_) {
    if (!taken_[next_]) add(next_);
  }
  std::ranges::sort(part);
  return part;
}

}  // namespace lss
