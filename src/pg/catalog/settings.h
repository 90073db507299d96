// A table's settings. They are arguments of its trigger, and so travel with it.
#pragma once

#include "pg/base/server.h"

#include "core/tuning/tuner.h"
#include "pg/catalog/attachment.h"

namespace lss {

// docs/reference.md says what each means. Times are in seconds.
struct Settings {
  bool automatic = true;
  bool leakproof_only = false;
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

// The numeric settings, with their ranges.
struct SettingDefinition {
  enum class Type { kReal, kInteger, kInterval };

  const char* name;
  double Settings::*field;
  Type type;
  double least;
  double most;

  bool allows(double number) const { return number >= least && number <= most; }
};

// In the order of the arguments of lss.configure.
inline constexpr std::array<SettingDefinition, 9> kSettingDefinitions = {{
    {"write_weight", &Settings::write_weight, SettingDefinition::Type::kReal, 0.001, 1000},
    {"min_gain", &Settings::min_gain, SettingDefinition::Type::kReal, 0.001, 1000},
    {"min_share", &Settings::min_share, SettingDefinition::Type::kReal, 0, 1},
    {"max_layers", &Settings::max_layers, SettingDefinition::Type::kInteger, 1, 16},
    {"drain_share", &Settings::drain_share, SettingDefinition::Type::kReal, 0, 1},
    {"examine_changes", &Settings::examine_changes, SettingDefinition::Type::kInteger, 0, 2e9},
    {"examine_interval", &Settings::examine_interval, SettingDefinition::Type::kInterval, 1,
     31'622'400},
    {"phase_changes", &Settings::phase_changes, SettingDefinition::Type::kReal, 0, 1000},
    {"phase_time", &Settings::phase_time, SettingDefinition::Type::kInterval, 0, 31'622'400},
}};

// lss.auto_maintain
extern bool auto_maintain;

}  // namespace lss
