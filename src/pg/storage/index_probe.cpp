#include "pg/storage/index_probe.h"

#include "pg/storage/index_scan.h"
#include "pg/storage/layer_finder.h"

extern "C" {
#include "access/genam.h"
#include "access/tableam.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"
}

namespace lss {

Vector<Layer> indexed_layers(const Attachment& attachment) {
  Vector<Layer> layers;
  if (!OidIsValid(attachment.index)) return layers;
  Relation index = index_open(attachment.index, AccessShareLock);
  BtreeReader reader(index, GetActiveSnapshot());
  LayerFinder finder;
  while (const std::optional<LayerFinder::Found> found = finder.next(reader, attachment.grid)) {
    reader.release();
    if (found->layer) layers.push_back(*found->layer);
  }
  reader.release();
  index_close(index, AccessShareLock);
  return layers;
}

int count_rows(Relation table, const Attachment& attachment, const KeyRange& keys, int limit) {
  Relation index = index_open(attachment.index, AccessShareLock);
  std::array<ScanKeyData, 2> bounds{};
  ScanKeyInit(bounds.data(), 1, BTGreaterEqualStrategyNumber, F_INT8GE, Int64GetDatum(keys.lo));
  ScanKeyInit(&bounds[1], 1, BTLessEqualStrategyNumber, F_INT8LE, Int64GetDatum(keys.hi));
  IndexScanDesc scan = begin_index_scan(table, index, GetActiveSnapshot(), bounds.size());
  index_rescan(scan, bounds.data(), bounds.size(), nullptr, 0);
  TupleTableSlot* row = table_slot_create(table, nullptr);
  int count = 0;
  while (count < limit && index_getnext_slot(scan, ForwardScanDirection, row)) ++count;
  ExecDropSingleTupleTableSlot(row);
  index_endscan(scan);
  index_close(index, AccessShareLock);
  return count;
}

double pages_per_neighbour(const Attachment& attachment) {
  constexpr int kPlaces = 64;
  constexpr int kNeighbours = 64;
  if (!OidIsValid(attachment.index)) return 1;
  Relation index = index_open(attachment.index, AccessShareLock);
  BtreeReader reader(index, SnapshotAny);
  double rows = 0;
  double pages = 0;
  Vector<BlockNumber> blocks;
  for (const Key key : sample_keys(index, kPlaces)) {
    blocks.clear();
    reader.read_around(key, {0, kMaxKey}, kNeighbours, [&](const ItemPointerData& tid) {
      blocks.push_back(ItemPointerGetBlockNumberNoCheck(&tid));
    });
    reader.release();
    rows += static_cast<double>(blocks.size());
    std::ranges::sort(blocks);
    pages += static_cast<double>(std::ranges::unique(blocks).begin() - blocks.begin());
  }
  index_close(index, AccessShareLock);
  return rows > 0 ? pages / rows : 1;
}

void mark_blocks(const Attachment& attachment, const KeyRange& keys, Vector<bool>& blocks) {
  Relation index = index_open(attachment.index, AccessShareLock);
  BtreeReader reader(index, GetActiveSnapshot());
  BtreeReader::Position position{keys};
  for (bool more = true; more;) {
    more = reader.read_leaf(position, [&](Key /*key*/, std::span<ItemPointerData> tids) {
      for (ItemPointerData& tid : tids) {
        const BlockNumber block = ItemPointerGetBlockNumberNoCheck(&tid);
        if (block < blocks.size()) blocks[block] = true;
      }
    });
    reader.release();
    CHECK_FOR_INTERRUPTS();
  }
  index_close(index, AccessShareLock);
}

}  // namespace lss
