#include "bench/watch/field.h"

#include <fmt/core.h>

#include <utility>

#include "bench/report/progress.h"

namespace bench {

Field::Field(const Pace& pace, Traffic& traffic, Scratch& scratch, Checker& checker)
    : pace_(pace),
      traffic_(traffic),
      scratch_(scratch),
      checker_(checker),
      db_(scratch.connect()),
      writer_(scratch.connect_writer()) {}

Entrant& Field::add(const std::string& name, Kind kind) {
  TableLayout layout;
  layout.space = traffic_.space();
  Entrant& entrant = entrants_.emplace_back(
      Entrant{name, Contender(kind, layout, fmt::format("{}_{}", traffic_.name(), ++names_))});
  entrant.table.create_table(*db_);
  play(entrant, traffic_.inserts());
  entrant.table.build_index(*db_);
  entrant.table.settle(*db_);
  return entrant;
}

// Flushed and examined more often than later, so that the layers have settled when the clock
// starts.
void Field::warm_up() {
  Progress progress("warming up");
  for (int move = 1; move <= pace_.warm_moves; ++move) {
    const std::vector<Write> writes = next_moves(traffic_.size(), pace_.batch);
    for (const Entrant& entrant : entrants_) {
      play(entrant, writes);
      publish_statistics(*writer_);
      if (share_due(move, pace_.warm_moves, pace_.maintain_every) > 0) {
        entrant.table.flush(*db_);
      }
      if (share_due(move, pace_.warm_moves, pace_.vacuum_every) > 0) {
        entrant.table.maintain(*db_);
        entrant.table.vacuum(*db_);
      }
    }
    progress.show(move, pace_.warm_moves);
  }
  for (const Entrant& entrant : entrants_) {
    entrant.table.analyze(*db_);
  }
}

void Field::remove(Entrant& entrant) {
  entrant.table.drop(*db_);
  entrants_.remove_if([&](const Entrant& it) { return &it == &entrant; });
}

void Field::keep(Entrant& entrant, Keeper::Way way, Question question) {
  question.a = entrant.table.table();
  if (question.b.empty()) {
    question.b = question.a;
  }
  entrant.keeper.emplace(*db_, way, fmt::format("{}_{}", scratch_.schema(), ++names_), question);
}

void Field::release_keepers() {
  for (Entrant& entrant : entrants_) {
    if (const std::optional<Keeper> keeper = std::exchange(entrant.keeper, std::nullopt)) {
      keeper->drop();
    }
  }
}

std::vector<Write> Field::next_moves(std::size_t rows, std::size_t batch) {
  return traffic_.next_moves(rows, batch);
}

double Field::play(const Entrant& entrant, std::span<const Write> writes) {
  WriteTally tally;
  bench::play(entrant.table, writes, {&writer_, 1}, tally);
  return tally.seconds();
}

void Field::play_to_others(const Entrant& except, std::span<const Write> writes) {
  for (const Entrant& entrant : entrants_) {
    if (&entrant != &except) {
      play(entrant, writes);
    }
  }
}

void Field::run_round(std::span<const Write> writes, std::vector<Lap>& laps) {
  ++turn_;
  for (std::size_t i = 0; i < laps.size(); ++i) {
    const std::size_t place = (i + turn_) % laps.size();
    const Entrant& entrant = *std::next(entrants_.begin(), static_cast<std::ptrdiff_t>(place));
    Lap& lap = laps[place];
    lap.write_seconds += play(entrant, writes);
    const Stopwatch stopwatch;
    if (entrant.keeper) {
      entrant.keeper->catch_up();
      lap.answer_seconds += stopwatch.seconds();
    }
    for (const Write& write : writes) {
      lap.rows += static_cast<double>(write.changes.size());
    }
  }
}

// A flush writes a row once, however often it has moved, and so its share counts in whole moves.
// The work of the other chores follows the rows that have changed.
double Field::upkeep(const Entrant& entrant, int round, int rounds, int rounds_per_move) {
  const auto chore = [&](int period, const std::function<void()>& work) {
    const double share = share_due(round, rounds, period * rounds_per_move);
    const Stopwatch stopwatch;
    if (share > 0) {
      work();
    }
    return stopwatch.seconds() * share;
  };
  publish_statistics(*writer_);
  const Contender& table = entrant.table;
  double seconds = chore(pace_.flush_every, [&] { table.flush(*db_); });
  seconds += chore(pace_.maintain_every, [&] { table.maintain(*db_); });
  return seconds + chore(pace_.vacuum_every, [&] {
           table.vacuum(*db_);
           if (entrant.keeper) {
             entrant.keeper->vacuum();
           }
         });
}

std::vector<Lap> Field::race(int rounds_per_move, int rounds, std::size_t batch) {
  Progress progress("racing");
  const std::size_t rows = traffic_.size() / rounds_per_move;
  std::vector<Lap> laps(entrants_.size());
  run_round(next_moves(rows, batch), laps);
  laps.clear();
  for (const Entrant& entrant : entrants_) {
    laps.push_back(
        {.entrant = entrant.name, .events = entrant.keeper ? -entrant.keeper->events() : 0});
  }
  for (int round = 1; round <= rounds; ++round) {
    run_round(next_moves(rows, batch), laps);
    for (auto lap = laps.begin(); const Entrant& entrant : entrants_) {
      (lap++)->upkeep_seconds += upkeep(entrant, round, rounds, rounds_per_move);
    }
    progress.show(round, rounds);
  }
  for (auto lap = laps.begin(); const Entrant& entrant : entrants_) {
    if (entrant.keeper) {
      lap->events += entrant.keeper->events();
      lap->memory = entrant.keeper->memory();
    }
    ++lap;
  }
  return laps;
}

void Field::check_pairs(const Entrant& entrant) {
  const Keeper& keeper = entrant.keeper.value();
  Question question = keeper.question();
  question.a = entrant.table.source();
  const double wrong = keeper.wrong_pairs(question);
  checker_.count(wrong == 0, [&] {
    return fmt::format("{} pairs of \"{}\" differ from the plain query's", wrong, entrant.name);
  });
}

void Field::check_same_events(const Entrant& entrant, const Entrant& reference) {
  checker_.count(entrant.keeper.value().digest() == reference.keeper.value().digest(), [&] {
    return fmt::format("\"{}\" and \"{}\" have different pairs or events", entrant.name,
                       reference.name);
  });
}

}  // namespace bench
