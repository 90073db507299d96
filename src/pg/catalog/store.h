// The extension's own tables, whose rows belong to one attachment: their first two columns are
// the table's OID and the number of its key column, and an index covers both.
//
// They are read and written directly, like system catalogs: no SQL runs, no privilege is needed,
// and readers see what was last committed, whatever their snapshot.
#pragma once

#include "pg/base/server.h"

extern "C" {
#include "access/genam.h"
}

namespace lss {

class Store {
 public:
  // Opens lss.<name> at the rows of one attachment; with `iv` 0, of all attachments of the table;
  // with `relid` 0 too, at all rows.
  Store(const char* name, Oid relid, AttrNumber iv, LOCKMODE lock);

  // Moves to the next row, in the order of the index.
  bool next();
  NullableDatum get(int column) const;
  void remove();
  // The columns after the first two.
  void insert(std::span<const NullableDatum> rest);
  void close();

 private:
  Relation table_;
  Oid relid_;
  AttrNumber iv_;
  LOCKMODE lock_;
  SysScanDesc scan_ = nullptr;
  HeapTuple row_ = nullptr;
};

// Removes what all stores hold about an attachment; with `iv` 0, about a table.
void forget_attachment(Oid relid, AttrNumber iv);
void forget_all_but(Oid relid, std::span<const AttrNumber> attached);
// For tables that went unseen, like the temporary ones of a connection that crashed.
void forget_dropped_tables();

}  // namespace lss
