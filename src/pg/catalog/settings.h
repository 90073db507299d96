// A table's settings for maintenance. They are arguments of its trigger, and so travel with it.
#pragma once

#include "pg/base/server.h"

#include "core/tuning/tuner.h"
#include "pg/catalog/attachment.h"

namespace lss {

// docs/maintenance.md says what each means. Times are in seconds.
struct Settings {
  bool automatic = true;
  double write_weight = 1;
  double min_gain = Thresholds().min_gain;
  double min_share = Thresholds().min_share;
  double max_layers = Thresholds().max_layers;
  double drain_share = 0.01;
  double examine_changes = 0;  // 0: by the size of the table
  double examine_interval = 60;
  double phase_changes = 2;
  double phase_time = 60;

  // Never raises: an argument that cannot be read counts as not given.
  static Settings of(const Attachment& attachment);

  Thresholds thresholds() const { return {min_gain, min_share, static_cast<int>(max_layers)}; }
};

// lss.auto_maintain
extern bool auto_maintain;

}  // namespace lss
