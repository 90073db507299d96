// The reports of one call. Each is offered to its entry; failing that, to the entry as the row
// would open it; failing that, it is written. The outcome is that of one call for each, in order.
#pragma once

#include "pg/base/server.h"

#include "pg/live/flush/statements.h"
#include "pg/watch/feed/announcer.h"

namespace lss {

class DirectWriter;
class Intake;

class Batch {
 public:
  // Each report gives these inputs, except that it may lack the time. There are `size` at most,
  // unless that is at least `Positions::kMostOffered`. Without the `intake` that made them, reports
  // that lack part of a group are written.
  Batch(Relation table, const Tracking& tracking, FieldSet given, std::size_t size,
        const Intake* intake);

  void add(const Report& report) {
    add_made_by([&] { return report; });
  }
  // Spares a copy of the report that `make()` returns.
  template <class Make>
  void add_made_by(Make make) {
    note(*new (&block_[in_block_++]) Report(make()));
  }
  // Runs `make()` in memory that is used again for each block, as most reports need not outlast it.
  template <class Make>
  void add_passing(Make make) {
    MemoryContext caller = MemoryContextSwitchTo(block_memory());
    const Report& report = *new (&block_[in_block_]) Report(make());
    ++in_block_;
    MemoryContextSwitchTo(caller);
    note(report);
  }
  // The memory that such reports take.
  std::size_t bytes_held() const { return block_memory_->mem_allocated + bytes_left_; }
  void finish();

 private:
  MemoryContext block_memory();
  void note(const Report& report);
  void offer(std::span<Report* const> reports, HeldBack* held_back);
  void offer_block();
  void settle_all();
  bool may_skip_reports() const;
  bool splits_group() const;
  Vector<Report> take_sorted();
  void keep_latest(std::span<const Report> sorted);
  void settle();
  void offer_again();

  void write(std::span<Report> reports);
  Vector<Report> write_directly(DirectWriter& writer, std::span<Report> reports);
  void update_or_insert(Vector<Report>& reports);
  Vector<Report> run(Statement statement, Vector<Report>& reports);
  Vector<Report> lock_and_update(Vector<Report>& reports);
  bool claim(Report& report, const std::optional<StoredTime>& stored);
  void claim(Vector<Report>& reports, std::span<const NullableDatum> stored_times);

  Relation table_;
  const Tracking& tracking_;
  Positions& positions_;
  FieldSet given_;
  const Intake* intake_;
  bool policed_;  // only a statement can apply policies
  bool needs_statements_;
  Gate gate_;
  Announcer announcer_;
  bool timed_ = false;  // some report has a time
  bool untimed_ = false;
  Report* block_;
  std::size_t in_block_ = 0;
  MemoryContext block_memory_ = nullptr;
  std::size_t bytes_left_ = 0;
  Vector<Report> left_;
  std::optional<HeldBack> held_back_;  // if there are several reports
};

}  // namespace lss
