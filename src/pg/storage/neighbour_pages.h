// Finds the heap page where a row with a given key belongs: one that already holds rows with about
// that key, and has room.
//
// The page with the most of them is tried first, so pages that are good get better. That keeps an
// ordered table in order, and in time brings one into order that never was.
#pragma once

#include "pg/base/server.h"

#include "core/layer.h"

extern "C" {
#include "storage/block.h"
}

namespace lss {

struct PageWish {
  Key key;
  KeyRange layer;    // rows on other layers are no neighbours
  BlockNumber from;  // where the row is
  bool may_stay;
  std::size_t room;  // the free bytes that a page must have
};

// `wish.from` if that is as good as any, and InvalidBlockNumber if no page will do.
BlockNumber find_page(Relation table, Relation index, const PageWish& wish);

// Enters a page in the free space map, if it is not there.
void offer_page(Relation table, BlockNumber block);

}  // namespace lss
