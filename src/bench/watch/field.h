// The entrants of a race: tables that all take the same moves, and what keeps an answer for each of
// them.
#pragma once

#include <list>
#include <optional>

#include "bench/contest/checker.h"
#include "bench/db/scratch.h"
#include "bench/watch/keeper.h"
#include "bench/watch/plan.h"
#include "bench/watch/results.h"
#include "bench/watch/traffic.h"

namespace bench {

struct Entrant {
  std::string name;
  Contender table;
  std::optional<Keeper> keeper{};
};

class Field {
 public:
  Field(const Pace& pace, Traffic& traffic, Scratch& scratch, Checker& checker);

  Connection& db() { return *db_; }

  // All entrants are added before `warm_up`.
  Entrant& add(const std::string& name, Kind kind);
  void warm_up();
  void remove(Entrant& entrant);

  // `question.b` is the entrant's own table if it is empty.
  void keep(Entrant& entrant, Keeper::Way way, Question question);
  void release_keepers();

  // `rounds` times, a share of the objects moves, and every keeper catches up. That is done once
  // more beforehand, untimed.
  std::vector<Lap> race(int rounds_per_move, int rounds, std::size_t batch);

  // The next objects in turn.
  std::vector<Write> next_moves(std::size_t rows, std::size_t batch);
  // Returns the seconds that it took.
  double play(const Entrant& entrant, std::span<const Write> writes);
  // For those that have sat out a measure.
  void play_to_others(const Entrant& except, std::span<const Write> writes);
  // Does the chores that are due after a round, and returns the seconds to charge for them.
  double upkeep(const Entrant& entrant, int round, int rounds, int rounds_per_move);

  void check_pairs(const Entrant& entrant);
  void check_same_events(const Entrant& entrant, const Entrant& reference);

 private:
  void run_round(std::span<const Write> writes, std::vector<Lap>& laps);

  const Pace& pace_;
  Traffic& traffic_;
  Scratch& scratch_;
  Checker& checker_;
  std::unique_ptr<Connection> db_;
  std::unique_ptr<Connection> writer_;
  std::list<Entrant> entrants_;
  int names_ = 0;
  std::size_t turn_ = 0;
};

}  // namespace bench
