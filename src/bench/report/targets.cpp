#include "bench/report/targets.h"

#include <algorithm>
#include <functional>

#include "bench/contest/space.h"

namespace bench {
namespace {

constexpr double kSmallWindow = 0.05;  // percent; between 0.01 and 0.1

Target worst_read(const Trial& trial, Target target, const char* contender, const char* peer,
                  const std::function<bool(const Measure&)>& covered) {
  for (const Measure& measure : trial.reads) {
    const double ratio = measure.speed_ratio(contender, peer);
    if (covered(measure) && std::isfinite(ratio) && !(ratio >= target.value)) {
      target.value = ratio;
      target.worst = measure.label();
    }
  }
  return target;
}

bool is_planar(const Trial& trial) { return Space::named(trial.space).kind == SpaceKind::kPlanar; }

void add_write_targets(const Trial& trial, std::vector<Target>& out) {
  const bool planar = is_planar(trial);
  const bool teleport = trial.workload == "teleport";
  for (const Measure& measure : trial.writes) {
    if (measure.kind != "update" || measure.durable) {
      continue;
    }
    const bool batched = measure.batch > 1;
    if (batched && measure.clients == 1) {
      out.push_back({measure.label() + " a second ÷ GiST", measure.speed_ratio("lss", "gist"),
                     teleport ? 1.0 : 1.75, teleport || !planar ? NAN : 2.1, false, ""});
    }
    const bool bounded = planar && !teleport;
    out.push_back({measure.label() + " a second ÷ no index", measure.speed_ratio("lss", "none"),
                   bounded ? (batched ? 0.85 : 0.9) : NAN, bounded ? (batched ? 0.95 : 1) : NAN,
                   false, ""});
  }
  const Measure& steady = trial.writes.at(0);
  const bool walkers = planar && trial.workload == "walkers";
  const bool cars = planar && trial.workload == "cars";
  out.push_back({"positions alone, fastest way in ÷ GiST", steady.filter_ratio(),
                 walkers ? 35 : (cars ? 6 : NAN), walkers ? 70 : NAN, false,
                 steady.fastest_filter()});
  for (const auto& [label, contender] :
       {std::pair("whole reports by COPY ÷ GiST", "filter-copy"),
        std::pair("whole reports by INSERT ÷ GiST", "filter-insert")}) {
    out.push_back({label, trial.whole_reports().speed_ratio(contender, "gist"),
                   walkers ? 20 : (cars ? 10 : NAN), walkers ? 50 : (cars ? 25 : NAN), false,
                   contender});
  }
  const bool wal = planar && trial.points;
  out.push_back({"WAL an update ÷ GiST", steady.of("lss").wal_bytes / steady.of("gist").wal_bytes,
                 wal ? 0.75 : NAN, wal ? 0.55 : NAN, true, ""});
  const Footprint& lss = trial.footprint("lss");
  const Footprint& gist = trial.footprint("gist");
  out.push_back({"index size ÷ GiST", lss.index_bytes / gist.index_bytes, planar ? 0.2 : NAN,
                 planar ? 0.1 : NAN, true, ""});
  out.push_back(
      {"attach time ÷ GiST's build", lss.build_seconds / gist.build_seconds, 1.4, 1, true, ""});
}

void add_read_targets(const Trial& trial, std::vector<Target>& out) {
  const bool planar = is_planar(trial);
  // Checkpoints come with a table that is to outgrow shared_buffers.
  const double bound = !planar ? 0.7 : trial.checkpoints ? 0.8 : 1;
  const double goal = !planar ? NAN : trial.checkpoints ? 1.5 : 2;
  const auto add = [&](const char* label, auto covered) {
    out.push_back(worst_read(trial, {label, NAN, bound, goal, false, ""}, "lss", "gist", covered));
  };
  add("windows from 0.1% ÷ GiST", [](const Measure& m) { return m.window >= kSmallWindow; });
  add("windows to 0.01% ÷ GiST",
      [](const Measure& m) { return m.window > 0 && m.window < kSmallWindow; });
  add("kNN to k=100 ÷ GiST", [](const Measure& m) { return m.k > 0 && m.k <= 100; });
  add("join ÷ GiST", [](const Measure& m) { return m.kind == "join"; });
  out.push_back(worst_read(trial, {"reads on the filter's view ÷ LSS", NAN, 0.7, NAN, false, ""},
                           "filter", "lss", [](const Measure&) { return true; }));
}

}  // namespace

std::vector<Target> targets_of(const Trial& trial) {
  std::vector<Target> targets;
  add_write_targets(trial, targets);
  add_read_targets(trial, targets);
  std::erase_if(targets, [](const Target& target) { return !std::isfinite(target.value); });
  return targets;
}

Target scaling_target(const Trial& small, const Trial& large) {
  Target result{"ratio with more objects ÷ with fewer", NAN, 0.85, 1, false, ""};
  const std::vector<Target> before = targets_of(small);
  for (const Target& after : targets_of(large)) {
    const auto same = std::ranges::find(before, after.label, &Target::label);
    if (same == before.end() || std::isnan(after.bound)) {
      continue;
    }
    const double kept = after.at_most ? same->value / after.value : after.value / same->value;
    if (!(kept >= result.value)) {
      result.value = kept;
      result.worst = after.label;
    }
  }
  return result;
}

double break_even(const Measure& updates, const Measure& reads) {
  const double saved = 1 / updates.of("gist").rate() - 1 / updates.of("lss").rate();
  const double lost = 1 / reads.of("lss").rate() - 1 / reads.of("gist").rate();
  if (std::isnan(saved + lost)) {
    return NAN;
  }
  return saved <= 0 ? INFINITY : std::max(0.0, lost / saved);
}

}  // namespace bench
