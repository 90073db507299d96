// The writes of a trial, with each contender charged for its own upkeep.
#pragma once

#include <vector>

#include "bench/run/arena.h"

namespace bench {

class WriteStage {
 public:
  explicit WriteStage(Arena& arena) : arena_(arena), plan_(arena.plan), db_(*arena.db) {}

  // In this order. steady_updates ends one move after a vacuum, the state that reads run in.
  void warm_up();
  void steady_updates();
  void other_writes();
  // Whole reports that every contender has to ignore. They are not timed.
  void late_reports();

 private:
  // Of ten rows, how many are inserted and deleted; the others are updated.
  struct Mix {
    const char* kind;
    std::size_t inserts;
    std::size_t deletes;
  };
  struct Style {
    std::size_t batch;
    std::size_t clients = 1;
    bool durable = false;
  };
  // One for each contender.
  using Tallies = std::vector<WriteTally>;
  using Costs = std::vector<Cost>;

  static constexpr Mix kUpdates{"update", 0, 0};

  std::vector<Write> next_writes(const Mix& mix, std::size_t rows, std::size_t batch);
  void untimed_move();
  void timed_slices(const Mix& mix, const Style& style, std::size_t rows, Tallies& tallies);
  void rehearse(const Mix& mix, const Style& style);
  void timed_move(int move, Tallies& tallies);
  void measure(const Mix& mix, const Style& style, std::size_t rows, const Costs& upkeep_per_row);
  Costs measure_with_vacuum(const Mix& mix);
  void churn(const std::vector<Mix>& mixes);
  void record(const Mix& mix, const Style& style, const Tallies& tallies,
              const std::vector<UpdateCounts>& before);
  void finish_redis();
  std::vector<UpdateCounts> update_counts();

  Arena& arena_;
  const RunPlan& plan_;
  Connection& db_;
  // For each row, as the steady updates showed it: all upkeep, and the part that is not vacuum.
  Costs upkeep_;
  Costs other_upkeep_;
  WriteTally redis_tally_;
};

}  // namespace bench
