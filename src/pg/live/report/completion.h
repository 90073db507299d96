// Lets a report that gives only part of a group be absorbed, as a position does on a table whose
// course is generated from position, speed and heading. The other values of the group are taken
// from where the live view takes them: the pending record, or else the row.
#pragma once

#include "pg/base/server.h"

#include "pg/live/report/intake.h"

namespace lss {

class Completion {
 public:
  // `row` is the object's newest version. Nothing if the whole report could not be absorbed either.
  // It runs generation expressions and checks, and allocates in the current memory context.
  static std::optional<Completion> of(const Report& part, TupleTableSlot* row, const Intake& intake,
                                      const Tracking& tracking, Positions& positions);

  Report& report() { return report_; }
  // Whether no report has changed the values that were added. The entry's shard must be locked.
  // That the row is still the newest is for the caller to check.
  bool is_current(Entry& entry) const;

 private:
  Completion(const Report& report, FieldSet added, FieldSet from_memory)
      : report_(report), added_(added), from_memory_(from_memory) {}

  Report report_;
  FieldSet added_;
  FieldSet from_memory_;  // among those
};

}  // namespace lss
