// What maintenance remembers about an attached column: the phases of its layers, and a log.
#pragma once

#include "pg/base/server.h"

#include "core/host.h"
#include "core/lattice.h"
#include "core/tuning/motion.h"

extern "C" {
#include "datatype/timestamp.h"
}

namespace lss {

enum class Phase : std::uint16_t { kSetUp, kNormal, kTearDown };

struct LayerState {
  TimestampTz since = 0;
  float changes_left = 0;  // until set-up or tear-down ends; then it counts down from 0
  LayerId id = 0;
  Phase phase = Phase::kNormal;
};

struct History {
  struct Summary {
    TimestampTz examined = 0;
    TimestampTz changed = 0;
    Motion motion;  // as last observed, for use after a restart
    std::uint32_t has_motion = 0;
  };

  Summary summary;
  Vector<LayerState> layers;

  // An empty one if none is stored.
  static History load(Oid relid, AttrNumber iv);
  // Callers must exclude each other.
  void store(Oid relid, AttrNumber iv) const;

  LayerState* find(LayerId id);
};

struct Event {
  const char* action = nullptr;
  std::optional<LayerId> layer;
  std::optional<std::int64_t> rows;
  const char* reason = nullptr;

  // For the columns of these names.
  NullableDatum layer_value() const { return {Int32GetDatum(layer.value_or(0)), !layer}; }
  NullableDatum rows_value() const { return {Int64GetDatum(rows.value_or(0)), !rows}; }
};

// Also drops the oldest entries. Callers must exclude each other.
void log_events(Oid relid, AttrNumber iv, std::span<const Event> events);

// The lock by which they do, held until the transaction ends. False if it would have to wait.
bool lock_history(Oid relid, AttrNumber iv, bool wait);

}  // namespace lss
