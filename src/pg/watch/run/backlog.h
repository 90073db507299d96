// The steps of one watch that have not been judged, from the table and from the channel, in the
// order of their tickets. It outlasts the watch's engine.
#pragma once

#include "pg/base/server.h"

#include "pg/watch/feed/backlog_table.h"

namespace lss {

void define_watch_backlog();

class Backlog {
 public:
  struct Step {
    bool is_stored() const { return xid != 0; }

    Ticket ticket;
    bool comes_after =
        false;  // it is a prepared transaction that has ended after that ticket was taken
    std::uint64_t xid = 0;  // 0 for a fragment
    CallNumber call = 0;
    TimestampTz made = 0;
    std::size_t size = 0;
    Vector<char> changes{};  // of a fragment
  };

  explicit Backlog(Oid watch) : watch_(watch) {}

  // Takes the queue, and returns the ticket up to which steps can be judged. Then the caller takes
  // a snapshot, and calls `discover`.
  Ticket take_queue();
  void discover();

  std::span<Step> steps() { return std::span(steps_).subspan(first_); }
  // In the current memory context.
  Vector<char> changes_of(const Step& step) const;
  // The first step has been judged.
  void pop();
  // Those that are there now go before any that come later, with this one as the last of them.
  void close_off(Vector<char> changes, TimestampTz now);
  bool has_closed_off_steps() const { return first_ < closed_off_; }

  std::size_t bytes_in_memory() const { return held_; }
  bool is_past_limit() const;

  // Deletes the judged steps from the table; or all steps.
  void write(bool drops_all = false) const;
  void note_commit() { judged_.clear(); }
  // Starts afresh with what the table has. The fragments are lost, but the live view shows where
  // they have led.
  void forget();

 private:
  void discover(BacklogTable& table, std::uint64_t first, std::uint64_t last);
  void add(Step step);
  void place_prepared(std::size_t from);

  MemoryContext memory_ = CurrentMemoryContext;
  Oid watch_;
  Vector<Step> steps_;
  std::size_t first_ = 0;
  std::size_t closed_off_ = 0;
  std::size_t sorted_ = 0;
  std::size_t held_ = 0;
  std::size_t stored_bytes_ = 0;
  Vector<std::uint64_t> judged_;
  // The last snapshot, so that no scan has to pass the rows that were deleted before it.
  std::uint64_t next_xid_ = 0;
  Vector<std::uint64_t> running_;
};

}  // namespace lss
