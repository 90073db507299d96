// Keeps one watch up, in the database's watcher: a turn is one transaction, which judges some
// steps, writes their events and deletes them from the backlog.
#pragma once

#include "pg/base/server.h"

#include "pg/watch/run/backlog.h"
#include "pg/watch/run/engine.h"

namespace lss {

class Runner {
 public:
  // It lives in a memory context of its own.
  static Runner* start(Oid watch);
  void stop();
  explicit Runner(Oid watch);

  Oid watch() const { return watch_; }
  void note_catalog_change() { has_catalog_changed_ = true; }

  // Takes a turn if there is a reason to, and returns when to be called again. It raises no error.
  TimestampTz work();
  // Judges what lies only in memory, until `deadline`.
  void wind_up(TimestampTz deadline);

 private:
  // A call of reports whose step is open.
  struct OpenCall {
    CallNumber call;
    std::uint64_t first_ticket;
    TimestampTz last_made;
  };

  void take_turn();
  const char* turn();
  void go_on(Ticket horizon, TimestampTz now);
  std::uint64_t reach(Ticket horizon);
  const char* describe_problem();
  void check_tables();
  void load();
  void unload();
  void set_open(bool is_open) const;
  void close_and_take_queue();
  bool has_something_to_lose() const;
  void drop_backlog();
  bool is_turn_over(TimestampTz began) const;
  bool advance(TimestampTz time, TimestampTz began);
  void note_clock();
  bool judge(Ticket horizon, TimestampTz now);
  void judge(const Backlog::Step& step);
  void close_calls(TimestampTz made_before);
  template <class Body>
  void in_engine(Body body);
  void recover(const ErrorData& error);
  void publish(const char* problem, int failure);
  TimestampTz next_turn();
  bool is_auto() const { return engine_->definition.settings.is_auto; }
  bool has_courses() const { return engine_->definition.rule.has_courses(); }

  MemoryContext memory_ = CurrentMemoryContext;
  MemoryContext engine_memory_;
  Oid watch_;
  Backlog backlog_;
  Engine* engine_ = nullptr;
  Vector<OpenCall> open_calls_;

  // What lss.sync had asked for when the turn began, and how far the turn has got.
  std::uint64_t asked_ = 0;
  TimestampTz until_ = 0;
  std::uint64_t reached_ = 0;
  std::uint64_t answered_ = 0;
  std::uint64_t loaded_for_ = 0;  // the last ticket before the engine was loaded

  bool follows_clock_ = false;       // it has courses and `auto`
  bool has_judged_ = false;          // a step, since its clock was last noted
  bool has_judged_reports_ = false;  // since the last commit
  bool has_catalog_changed_ = false;
  // The engine is to be loaded anew once it has judged all up to `stale_from_`.
  bool is_stale_ = false;
  Ticket stale_from_;
  bool is_spent_ = false;   // it has
  bool is_shaken_ = false;  // the evaluator is being changed, so an error leaves it unusable
  bool is_leaving_ = false;
  bool has_more_ = false;
  bool is_settled_ = true;  // all that the engine has told is committed
  bool has_failed_ = false;
  bool has_too_many_pairs_ = false;
  TimestampTz due_ = 0;
  TimestampTz dropped_backlog_at_ = 0;
  TimestampTz dropped_reports_at_ = 0;
  int failures_ = 0;
};

}  // namespace lss
