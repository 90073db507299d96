// lss.forecast: runs a copy of a watch ahead of its clock, in the caller's process, and writes
// nothing.
#include "pg/base/boundary.h"

#include "pg/base/results.h"
#include "pg/catalog/access.h"
#include "pg/jobs/tasks.h"

#include "pg/watch/run/engine.h"

extern "C" {
#include "access/table.h"
#include "access/xact.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

class Forecaster final : public watch::Listener {
 public:
  Forecaster(Results& results, const Definition& definition)
      : results_(results),
        definition_(definition),
        row_memory_(AllocSetContextCreate(CurrentMemoryContext, "lss row", ALLOCSET_SMALL_SIZES)) {}

  void on_pair(const watch::Event& event) override {
    if (is_muted) return;
    MemoryContext caller = MemoryContextSwitchTo(row_memory_);
    results_.add({value(TimestampTzGetDatum(event.at)), text_value(event.begins ? "enter" : "exit"),
                  text_value(definition_.key_text(watch::kA, event.a)),
                  text_value(definition_.key_text(watch::kB, event.b))});
    MemoryContextSwitchTo(caller);
    MemoryContextReset(row_memory_);
  }
  void on_wait(const watch::Event& /*event*/) override {}
  void on_silence(const watch::Event& /*event*/) override {}

  bool is_muted = false;

 private:
  Results& results_;
  const Definition& definition_;
  MemoryContext row_memory_;
};

void run_until(Engine& engine, TimestampTz time) {
  constexpr std::size_t kMoments = 1024;
  while (!engine.evaluator.advance(time, kMoments)) engine.check_memory();
}

// The tables are taken as they are, so writes that have not been judged count too. With `auto`,
// what they cause is already past.
void forecast(const Definition& definition, std::int64_t horizon, Results& results) {
  Forecaster& forecaster = *make<Forecaster>(results, definition);
  Engine& engine = *make<Engine>(definition.watch, &forecaster);
  engine.use_search_path();
  engine.load();
  const bool is_auto = definition.settings.is_auto;
  const TimestampTz now = std::max(engine.ledger.clock(),
                                   is_auto ? GetCurrentStatementStartTimestamp() : watch::kNoTime);
  forecaster.is_muted = is_auto;
  engine.oracle.shield().around([&] {
    engine.evaluator.begin({watch::Cause::kResync, now});
    // Only the watcher knows when such rows were last heard.
    if (!definition.rule.time_column) engine.evaluator.call_off_expiry();
    engine.check_memory();
    run_until(engine, now);
    forecaster.is_muted = false;
    run_until(engine, watch::later(now, horizon));
  });
}

}  // namespace

LSS_FUNCTION(lss_forecast) {
  require_argument(fcinfo, 1, "horizon");
  const double horizon = micros_in(*PG_GETARG_INTERVAL_P(1));
  if (!(horizon > 0 && horizon <= kLongestSpan)) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("horizon is out of range"),
            errhint("Give a positive interval of at most 1,000 years."));
  }
  const Definition& definition = lock_watch(fcinfo);
  if (!definition.is_visible()) {
    ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
            errmsg("permission denied for the watch \"%s\"", get_rel_name(definition.watch)),
            errhint("A forecast needs SELECT on its pairs or its events."));
  }
  Results results(fcinfo);
  MemoryContext memory =
      AllocSetContextCreate(CurrentMemoryContext, "lss forecast", ALLOCSET_DEFAULT_SIZES);
  MemoryContext caller = MemoryContextSwitchTo(memory);
  Relation pairs = table_open(definition.watch, NoLock);
  const OwnerScope owner(pairs);
  forecast(definition, static_cast<std::int64_t>(horizon), results);
  owner.leave();
  table_close(pairs, NoLock);
  MemoryContextSwitchTo(caller);
  MemoryContextDelete(memory);
  return 0;
}

}  // namespace lss
