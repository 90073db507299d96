// Keeps neighbours on the same pages as rows travel.
//
// An update that changes a row's cell is not heap-only wherever the new version goes. So it is
// *steered* to a page of its new neighbours: the old page is closed (storage/page_gate.h), and the
// new one is made the table's target block, which is where heap_update looks next. PostgreSQL still
// does the whole update, and any step may come to nothing without harm.
//
// Such a row may take half of the space that `fillfactor` keeps free. Pages that are all filled to
// the mark could otherwise not exchange a row, unless the table grew.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"
#include "pg/storage/neighbour_pages.h"

extern "C" {
#include "executor/tuptable.h"
}

namespace lss {

// Runs `body`, within which updates of these tables may be steered. The list is of ResultRelInfo,
// and may grow meanwhile. Afterwards nothing is left of the last one's preparations.
void with_steering(List* const& targets, void (*body)(void* state), void* state);
template <class Body>
void with_steering(List* const& targets, Body body) {
  with_steering(
      targets, [](void* it) { (*static_cast<Body*>(it))(); }, &body);
}

// Undoes the preparations for the last update. To be called before any next row is written.
void end_steering();

// For one attached column, in one statement or call.
class Steering {
 public:
  explicit Steering(const Attachment& attachment) : attachment_(&attachment) {}

  // Prepares the update of `old_row` that is about to be made.
  void steer(TupleTableSlot* old_row, TupleTableSlot* new_row, Key old_key, Key key);

 private:
  void prepare(Relation table, ItemPointerData version, const PageWish& wish);

  const Attachment* attachment_;
  // The table, as found in this list of targets. A statement can have thousands of partitions.
  List* const* targets_ = nullptr;
  Relation table_ = nullptr;
  int misses_ = 0;  // searches in a row that found no page
};

}  // namespace lss
