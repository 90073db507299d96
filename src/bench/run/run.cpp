#include "bench/run/run.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "bench/redis/server.h"
#include "bench/report/table.h"
#include "bench/run/environment.h"
#include "bench/run/read_stage.h"
#include "bench/run/write_stage.h"

namespace bench {
namespace {

// Cells as somebody who knows the data would pick them: a dozen objects each, and on a shifted
// layer three times the size of an object, which then always fits.
TableLayout layout_for(const Arena& arena) {
  const Fleet& fleet = arena.fleet;
  const double by_density = fleet.world_side() * std::sqrt(13 / static_cast<double>(fleet.size()));
  const auto divisions = [&](double cell) {
    return std::max(2, static_cast<int>(fleet.world_side() / std::max(cell, by_density)));
  };
  const int fine = divisions(3.1 * fleet.mean_side());
  const int coarse = divisions(3.1 * fleet.largest_side());
  TableLayout layout{arena.space,
                     arena.plan.fillfactor,
                     fleet.world_side(),
                     arena.plan.grid,
                     divisions(2 * fleet.mean_side()),
                     arena.whole_reports};
  if (layout.divisions.empty()) {
    layout.divisions =
        coarse < fine ? fmt::format("{}s,{}s,1", fine, coarse) : fmt::format("{}s,1", fine);
  }
  return layout;
}

// lss.report has no room for whole reports, and the other indexes would tell nothing new.
bool takes_whole_reports(const Contender& contender) {
  const Kind kind = contender.kind();
  return kind == Kind::kNone || kind == Kind::kGist || kind == Kind::kLss || contender.has_inbox();
}

void leave_out(Arena& arena, std::string_view name, std::string_view why) {
  arena.trial.notes.push_back(fmt::format("{} is left out: {}", name, why));
  fmt::print(stderr, "{}\n", arena.trial.notes.back());
}

void add_redis(Arena& arena, redis::Client& client) {
  if (arena.trial.points && arena.trial.space == "planar") {
    arena.redis.emplace(client, arena.fleet.world_side());
  } else {
    leave_out(arena, "redis", "it takes only points, in the space \"planar\"");
  }
}

void choose_contenders(Arena& arena) {
  const TableLayout layout = layout_for(arena);
  const auto& wanted = arena.plan.contenders;
  for (const std::string_view name : kKindNames) {
    if (name != "gist" && std::ranges::find(wanted, name) == wanted.end()) {
      continue;
    }
    const Contender contender(kind_named(name), layout);
    if (arena.whole_reports && !takes_whole_reports(contender)) {
      continue;
    }
    if (const std::string why = contender.obstacle(*arena.db); !why.empty()) {
      leave_out(arena, name, why);
      continue;
    }
    arena.contenders.push_back(contender);
    if (contender.kind() == Kind::kLssFixed) {
      arena.trial.notes.push_back(fmt::format("lss-fixed has the grid {}.", layout.divisions));
    } else if (contender.kind() == Kind::kHilbert) {
      arena.trial.notes.push_back(
          fmt::format("hilbert has {} cells a side.", layout.hilbert_divisions));
    }
  }
}

void load_and_index(Arena& arena) {
  Connection& db = *arena.db;
  std::vector<Write> inserts;
  arena.encoder.encode(Verb::kInsert, arena.fleet.everybody(), 10000, inserts);
  arena.play_into_redis(inserts);
  for (std::size_t i = 0; i < arena.contenders.size(); ++i) {
    const Contender& contender = arena.contenders[i];
    contender.create_table(db);
    arena.play_untimed(i, inserts);
    db.run("VACUUM " + contender.table());
    const Stopwatch stopwatch;
    contender.build_index(db);
    arena.trial.footprints.push_back({contender.name(), stopwatch.seconds()});
    contender.settle(db);
    contender.vacuum(db);
    contender.analyze(db);
  }
}

void record_sizes(Arena& arena) {
  for (std::size_t i = 0; i < arena.contenders.size(); ++i) {
    arena.trial.footprints[i].index_bytes = arena.contenders[i].index_bytes(*arena.db);
    arena.trial.footprints[i].heap_bytes = arena.contenders[i].heap_bytes(*arena.db);
  }
}

// Compares the tables, drops them, and adds all the arena's checks to `trial`.
void conclude(Arena& arena, Trial& trial) {
  Checker& checker = arena.checker;
  checker.compare_tables(*arena.db, arena.contenders);
  trial.checks += checker.checks();
  trial.mismatches += checker.mismatches();
  trial.examples.insert(trial.examples.end(), checker.examples().begin(), checker.examples().end());
  std::ranges::for_each(arena.contenders, [&](const Contender& c) { c.drop(*arena.db); });
}

Trial run_trial(Arena& arena) {
  Connection& db = *arena.db;
  Trial& trial = arena.trial;
  choose_contenders(arena);
  load_and_index(arena);

  WriteStage writes(arena);
  writes.warm_up();
  const double checkpoints_before = checkpoints_so_far(db);
  writes.steady_updates();
  record_sizes(arena);
  const Footprint& gist = trial.footprint("gist");
  trial.notes.push_back(fmt::format(
      "With GiST, table and index are {} × shared_buffers. Checkpoints during the steady updates: "
      "{}.",
      rounded((gist.heap_bytes + gist.index_bytes) / shared_buffers_bytes(db)),
      checkpoints_so_far(db) - checkpoints_before));

  std::ranges::for_each(arena.contenders, [&](const Contender& c) { c.analyze(db); });
  measure_reads(arena);
  writes.other_writes();
  conclude(arena, trial);
  return trial;
}

// The same motion again from its start, into tables that have the columns of a whole report.
void add_whole_reports(Arena& arena, Trial& trial) {
  choose_contenders(arena);
  load_and_index(arena);
  WriteStage writes(arena);
  writes.warm_up();
  writes.steady_updates();
  writes.late_reports();
  trial.writes.push_back(arena.trial.writes.at(0));
  for (const std::string& note : arena.trial.notes) {
    trial.notes.push_back("Whole reports: " + note);
  }
  conclude(arena, trial);
}

std::size_t object_count(const RunPlan& plan, Connection& db) {
  constexpr double kPointRowBytes = 108;  // with its header and its pointer on the page
  if (plan.outgrow == 0) {
    return plan.objects;
  }
  const double objects =
      plan.outgrow * shared_buffers_bytes(db) * plan.fillfactor / 100 / kPointRowBytes;
  if (objects > static_cast<double>(Fleet::kMaxObjects)) {
    throw std::invalid_argument(fmt::format(
        "outgrowing this server's shared_buffers takes {} objects, and the limit is {}; "
        "lower shared_buffers",
        whole(objects), whole(Fleet::kMaxObjects)));
  }
  return 1000 * static_cast<std::size_t>(std::ceil(objects / 1000));
}

}  // namespace

void run_benchmark(const RunPlan& plan, const Address& address, Results& results,
                   const std::function<void()>& after_trial) {
  // What would fail late fails here.
  for (const std::string& workload : plan.workloads) {
    for (const std::string& space : plan.spaces) {
      const Fleet sample(workload, Space::named(space), 1, plan.seed);
    }
  }
  Scratch scratch(address);
  const auto db = scratch.connect();
  if (plan.checkpoints || plan.wants("durable")) {
    try {
      db->run("CHECKPOINT");
    } catch (const DatabaseError& error) {
      throw DatabaseError(fmt::format(
          "{}\nGrant pg_checkpoint to this role, or leave out --checkpoints and the measure "
          "\"durable\".",
          error.what()));
    }
  }
  const std::size_t objects = object_count(plan, *db);
  // After the scratch schema, from which on a signal unwinds the stack and so stops the server.
  const auto redis = plan.redis ? std::make_unique<redis::Server>() : nullptr;
  results.method = describe_method(plan);
  for (const std::string& space : plan.spaces) {
    for (const std::string& workload : plan.workloads) {
      std::optional<Arena> arena(std::in_place, plan, scratch, workload, space, objects);
      if (redis) {
        add_redis(*arena, redis->client());
      }
      Trial& trial = results.trials.emplace_back(run_trial(*arena));
      if (plan.wants("reports")) {
        add_whole_reports(arena.emplace(plan, scratch, workload, space, objects, true), trial);
      }
      record_environment(*arena->db, results);
      after_trial();
    }
  }
}

}  // namespace bench
