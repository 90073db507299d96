#include "bench/run/write_stage.h"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <thread>

#include "bench/report/progress.h"

namespace bench {

std::vector<Write> WriteStage::next_writes(const Mix& mix, std::size_t rows, std::size_t batch) {
  Fleet& fleet = arena_.fleet;
  std::vector<Write> writes;
  const bool mixed = mix.inserts > 0 && mix.deletes > 0;
  const std::size_t load = mixed ? std::max<std::size_t>(batch, 10) : rows;
  for (std::size_t done = 0; done < rows; done += load) {
    const std::size_t size = std::min(load, rows - done);
    const std::size_t deletes = size * mix.deletes / 10;
    const std::size_t inserts = size * mix.inserts / 10;
    arena_.encoder.encode(Verb::kDelete, fleet.remove(deletes), batch, writes);
    arena_.encoder.encode(Verb::kInsert, fleet.add(inserts), batch, writes);
    arena_.encoder.encode(Verb::kUpdate, fleet.move(size - deletes - inserts), batch, writes);
  }
  return writes;
}

void WriteStage::untimed_move() {
  const std::size_t objects = arena_.fleet.size();
  const std::vector<Write> writes = next_writes(kUpdates, objects, plan_.batch);
  // Two contenders at a time halve the wait. An open transaction delays the other's pruning, which
  // is harmless only while a statement touches a small part of the table.
  const bool together = objects >= 100 * plan_.batch && std::thread::hardware_concurrency() > 1;
  std::atomic<std::size_t> next = 0;
  in_parallel(together ? 2 : 1, [&](std::size_t worker) {
    for (std::size_t i = next++; i < arena_.contenders.size(); i = next++) {
      arena_.play_untimed(i, writes, worker);
    }
  });
  arena_.play_into_redis(writes);
}

void WriteStage::warm_up() {
  Progress progress(arena_.trial.short_title() + ": warming up");
  for (int move = 1; move <= plan_.warm_moves; ++move) {
    untimed_move();
    update_counts();  // lets maintenance see the changes
    for (const Contender& contender : arena_.contenders) {
      // Flushed and examined more often than later, so that the layers have settled when the clock
      // starts.
      if (share_due(move, plan_.warm_moves, std::min(plan_.flush_every, plan_.maintain_every)) >
          0) {
        contender.flush(db_);
      }
      if (share_due(move, plan_.warm_moves, plan_.vacuum_every) > 0) {
        contender.maintain(db_);
        contender.vacuum(db_);
      }
    }
    progress.show(move, plan_.warm_moves);
  }
}

void WriteStage::timed_slices(const Mix& mix, const Style& style, std::size_t rows,
                              Tallies& tallies) {
  // An object comes up once in a slice, so that several clients need no order among them.
  const std::size_t slice =
      std::min(arena_.fleet.size(), std::max<std::size_t>(5 * style.batch, 250) * style.clients);
  for (std::size_t done = 0; done < rows; done += slice) {
    const std::vector<Write> writes = next_writes(mix, std::min(slice, rows - done), style.batch);
    arena_.take_turns([&](std::size_t i) {
      play(arena_.contenders[i], writes, {arena_.writers.data(), style.clients}, tallies[i]);
    });
    arena_.play_into_redis(writes, &redis_tally_);
  }
}

// A few untimed rows, so that each client has loaded its libraries and planned its statements.
void WriteStage::rehearse(const Mix& mix, const Style& style) {
  Tallies ignored(arena_.contenders.size());
  timed_slices(mix, {std::min<std::size_t>(style.batch, 2), style.clients},
               std::min(10 * style.clients, arena_.trial.objects / 10), ignored);
}

void WriteStage::timed_move(int move, Tallies& tallies) {
  std::vector<Write> writes;
  if (plan_.checkpoints) {
    writes = next_writes(kUpdates, arena_.fleet.size(), plan_.batch);
  } else {
    timed_slices(kUpdates, {plan_.batch}, arena_.fleet.size(), tallies);
  }
  arena_.take_turns([&](std::size_t i) {
    const Contender& contender = arena_.contenders[i];
    // With checkpoints a slice is a whole move. Otherwise one contender would write out the pages
    // that another had dirtied.
    play(contender, writes, {arena_.writers.data(), 1}, tallies[i]);
    publish_statistics(*arena_.writers[0]);
    const auto chore = [&](int period, const std::function<void()>& work) {
      const double share = share_due(move, plan_.timed_moves, period);
      const Cost cost = share > 0 ? cost_of(db_, work) * share : Cost{};
      tallies[i].upkeep += cost;
      return cost;
    };
    other_upkeep_[i] += chore(plan_.flush_every, [&] { contender.flush(db_); });
    other_upkeep_[i] += chore(plan_.maintain_every, [&] { contender.maintain(db_); });
    chore(plan_.vacuum_every, [&] { contender.vacuum(db_); });
    if (plan_.checkpoints) {
      other_upkeep_[i] += chore(1, [&] { db_.run("CHECKPOINT"); });
    }
  });
  arena_.play_into_redis(writes, &redis_tally_);
}

void WriteStage::steady_updates() {
  Progress progress(arena_.trial.short_title() +
                    (arena_.whole_reports ? ": whole reports" : ": steady updates"));
  const std::size_t count = arena_.contenders.size();
  const Style style{plan_.batch};
  Tallies tallies(count);
  other_upkeep_.assign(count, {});
  if (plan_.checkpoints) {
    db_.run("CHECKPOINT");
  }
  const std::vector<UpdateCounts> before = update_counts();
  for (int move = 1; move <= plan_.timed_moves; ++move) {
    timed_move(move, tallies);
    progress.show(move, plan_.timed_moves + 1);
  }
  record(kUpdates, style, tallies, before);
  for (std::size_t i = 0; i < count; ++i) {
    const double per_row = 1 / static_cast<double>(tallies[i].rows);
    upkeep_.push_back(tallies[i].upkeep * per_row);
    other_upkeep_[i] = other_upkeep_[i] * per_row;
  }
  finish_redis();
  untimed_move();
}

// Redis takes part in no later measure.
void WriteStage::finish_redis() {
  if (!arena_.redis) {
    return;
  }
  Figure& figure = arena_.trial.writes.back().figures.emplace_back();
  figure.contender = "redis";
  figure.count = static_cast<double>(redis_tally_.rows);
  figure.seconds = redis_tally_.seconds();
  figure.wal_bytes = NAN;
  set_percentiles(redis_tally_.latencies, figure);
  arena_.redis->check(arena_.fleet.everybody(), arena_.checker);
  arena_.redis.reset();
}

// A short measure is charged upkeep at a known rate: a vacuum of its own would cost far too much.
void WriteStage::measure(const Mix& mix, const Style& style, std::size_t rows,
                         const Costs& upkeep_per_row) {
  for (const auto& writer : arena_.writers) {
    writer->run(fmt::format("SET synchronous_commit = {}", style.durable ? "on" : "off"));
  }
  rehearse(mix, style);
  Tallies tallies(arena_.contenders.size());
  const std::vector<UpdateCounts> before = update_counts();
  for (std::size_t left = rows; left > 0;) {
    const std::size_t until_vacuum = std::min(left, plan_.vacuum_every * arena_.trial.objects);
    timed_slices(mix, style, until_vacuum, tallies);
    left -= until_vacuum;
    if (left > 0) {
      arena_.take_turns([&](std::size_t i) { arena_.contenders[i].vacuum(db_); });
    }
  }
  for (std::size_t i = 0; i < tallies.size(); ++i) {
    tallies[i].upkeep = upkeep_per_row[i] * static_cast<double>(tallies[i].rows);
  }
  record(mix, style, tallies, before);
  for (const auto& writer : arena_.writers) {
    writer->run("SET synchronous_commit = off");
  }
}

// Changes a fifth of the table, which is when autovacuum would come, and then vacuums it.
WriteStage::Costs WriteStage::measure_with_vacuum(const Mix& mix) {
  const Style style{plan_.batch};
  Tallies tallies(arena_.contenders.size());
  Costs upkeep_per_row(tallies.size());
  rehearse(mix, style);
  arena_.take_turns([&](std::size_t i) { arena_.contenders[i].vacuum(db_); });
  const std::vector<UpdateCounts> before = update_counts();
  timed_slices(mix, style, arena_.trial.objects / 5, tallies);
  arena_.take_turns([&](std::size_t i) {
    const auto rows = static_cast<double>(tallies[i].rows);
    tallies[i].upkeep = cost_of(db_, [&] { arena_.contenders[i].vacuum(db_); });
    tallies[i].upkeep += other_upkeep_[i] * rows;
    upkeep_per_row[i] = tallies[i].upkeep * (1 / rows);
  });
  record(mix, style, tallies, before);
  return upkeep_per_row;
}

void WriteStage::churn(const std::vector<Mix>& mixes) {
  std::vector<Costs> upkeep_per_row;
  for (const Mix& mix : mixes) {
    upkeep_per_row.push_back(measure_with_vacuum(mix));
  }
  for (std::size_t i = 0; i < mixes.size() && plan_.wants("single"); ++i) {
    measure(mixes[i], {1}, std::min(plan_.single_writes, arena_.trial.objects / 5),
            upkeep_per_row[i]);
  }
}

void WriteStage::other_writes() {
  Progress progress(arena_.trial.short_title() + ": other writes");
  const std::size_t objects = arena_.trial.objects;
  const bool single = plan_.wants("single");
  const bool clients = plan_.wants("clients") && plan_.clients > 1;
  const auto updates = [&](const Style& style) {
    // Each flush to disk takes far longer than the update, so fewer are enough.
    const std::size_t singles = style.durable ? plan_.single_writes / 20 + 1 : plan_.single_writes;
    // One move of a small fleet is over too soon to tell anything.
    const std::size_t batched = std::clamp(200 * plan_.batch, objects, 10 * objects);
    measure(kUpdates, style, style.batch == 1 ? singles : batched, upkeep_);
    if (style.batch > 1) {
      arena_.take_turns([&](std::size_t i) { arena_.contenders[i].vacuum(db_); });
    }
  };
  if (single) {
    updates({1});
  }
  if (single && clients) {
    updates({1, plan_.clients});
  }
  if (clients) {
    updates({plan_.batch, plan_.clients});
  }
  progress.show(1, 4);
  // The inserts refill the table after the deletes, so neither is measured alone.
  if (plan_.wants("deletes") || plan_.wants("inserts")) {
    churn({{"delete", 0, 10}, {"insert", 10, 0}});
  }
  progress.show(2, 4);
  if (plan_.wants("mixes")) {
    churn({{"10/80/10", 1, 1}, {"30/40/30", 3, 3}});
  }
  progress.show(3, 4);
  if (plan_.wants("durable")) {
    // The move after a checkpoint logs a full image of each page that it touches.
    db_.run("CHECKPOINT");
    updates({plan_.batch, 1, true});
    if (single) {
      updates({1, 1, true});
    }
    if (single && clients) {
      updates({1, plan_.clients, true});
    }
  }
}

void WriteStage::late_reports() {
  std::vector<Write> writes;
  arena_.encoder.encode(Verb::kUpdate, arena_.fleet.late_reports(arena_.fleet.size() / 10),
                        plan_.batch, writes);
  for (Write& write : writes) {
    write.late = true;
  }
  arena_.take_turns([&](std::size_t i) { arena_.play_untimed(i, writes); });
}

std::vector<UpdateCounts> WriteStage::update_counts() {
  for (const auto& writer : arena_.writers) {
    publish_statistics(*writer);
  }
  publish_statistics(db_);
  std::vector<UpdateCounts> counts;
  for (const Contender& contender : arena_.contenders) {
    counts.push_back(contender.update_counts(db_));
  }
  return counts;
}

void WriteStage::record(const Mix& mix, const Style& style, const Tallies& tallies,
                        const std::vector<UpdateCounts>& before) {
  const std::vector<UpdateCounts> after = update_counts();
  Measure& measure = arena_.trial.writes.emplace_back();
  measure.kind = arena_.whole_reports ? "report" : mix.kind;
  measure.batch = static_cast<int>(style.batch);
  measure.clients = static_cast<int>(style.clients);
  measure.durable = style.durable;
  for (std::size_t i = 0; i < tallies.size(); ++i) {
    const UpdateCounts changed = after[i] - before[i];
    Figure& figure = measure.figures.emplace_back();
    figure.contender = arena_.contenders[i].name();
    figure.count = static_cast<double>(tallies[i].rows);
    figure.seconds = tallies[i].seconds();
    figure.upkeep_seconds = tallies[i].upkeep.seconds;
    figure.wal_bytes = tallies[i].wal_bytes();
    figure.hot_share = changed.hot / changed.all;
    set_percentiles(tallies[i].latencies, figure);
  }
}

}  // namespace bench
