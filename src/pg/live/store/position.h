// What has been reported of one object and is not yet known to be in the table: a geometry, or on a
// table with further fields, a record. Every method needs the lock of its entry's shard.
#pragma once

#include "pg/base/server.h"

#include "pg/live/store/budget.h"
#include "pg/live/store/report.h"

namespace lss {

struct Position {
  static constexpr std::uint32_t kLastSerial = (1U << 29U) - 1;

  bool empty() const { return values.empty(); }
  Record record() const { return Record(values.get()); }
  // 0 for a geometry alone.
  std::uint32_t form() const { return is_record ? record().form() : 0; }
  // Those that have an end too.
  FieldSet fields() const {
    if (empty()) return 0;
    return is_record ? record().fields() : kGeometryField;
  }
  // Without its length word. It must have one.
  Bytes geometry() const { return is_record ? record().value(0).value_or(Bytes()) : values.get(); }

  // Replaces the values that the report gives. False, with nothing changed, if there is no room.
  bool take(const Report& report) {
    if (report.has_record()) return take_record(report.record(), report.record_bytes());
    if (!values.set(report.payload())) return false;
    is_record = has_ends = false;
    return true;
  }
  // Becomes these fields of `other`, without its ends. False, with nothing changed, if there is no
  // room.
  bool take_from(const Position& other, FieldSet wanted);

  // Raises if the system has no memory; lss.filter_memory does not stop it.
  void add_end(const End& end);
  // Looks up what has become of each end's transaction, and drops the ends of aborted ones.
  struct Ended {
    FieldSet done = 0;  // by a committed transaction, or by this one
    FieldSet running = 0;
    bool has_own = false;
  };
  Ended settle_ends() { return has_ends ? settle_some_ends() : Ended(); }
  FieldSet fields_not_ended() { return fields() & ~settle_ends().done; }
  // Those whose end the snapshot does not see.
  FieldSet fields_from(const Viewpoint& viewpoint) const;

  SharedBytes<36, kMostBytesWithEnds> values;  // a point with three coordinates lies in place
  std::uint32_t serial : 29 = 0;               // tells the reports apart
  bool is_record : 1 = false;
  bool has_ends : 1 = false;
  bool refused : 1 = false;  // its flush has raised an error, so no further report is absorbed
  XactStamp stored;          // the flush that has put it in the table
  XactStamp since;
  XactStamp until;
  Key key = 0;  // of a cell that holds its geometry

 private:
  bool take_record(const Record& given, Bytes bytes);
  bool set_record(Bytes bytes, Need need = Need::kMust);
  Ended settle_some_ends();
};

}  // namespace lss
