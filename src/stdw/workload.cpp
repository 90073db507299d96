#include "stdw/workload.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "stdw/error.h"
#include "stdw/queries.h"

namespace stdw {
namespace {

using Kind = Operation::Kind;

// Above the generator's streams.
constexpr std::uint64_t kStreams = std::uint64_t{1} << 34U;

void check_counts(const WorkloadPlan& plan, std::uint64_t start) {
  // Products of two counts then fit in 64 bits.
  if (std::max({start, plan.loads, plan.modifications, plan.inserts, plan.updates, plan.deletes,
                plan.range, plan.knn, plan.end_range, plan.end_knn}) > kMaxObjects) {
    throw Error(fmt::format("a count in a workload can be at most {}", kMaxObjects));
  }
}

// Returns the number of objects that the plan needs.
std::uint64_t check_loads(const WorkloadPlan& plan, std::uint64_t start) {
  const std::uint64_t inserts = start + plan.inserts * plan.loads;
  if (plan.deletes * plan.loads > inserts) {
    throw Error(fmt::format(
        "more deletes than inserts: {} loads delete {} objects, but only {} are inserted ({} at "
        "the start); lower the deletes or the loads, or raise the inserts",
        plan.loads, plan.deletes * plan.loads, inserts, start));
  }
  if (inserts == 0 && plan.updates > 0 && plan.loads > 0) {
    throw Error("there is nothing to update: no object is ever inserted");
  }
  return inserts;
}

void check_modifications(const WorkloadPlan& plan, std::uint64_t start, std::uint64_t objects) {
  if (start > objects) {
    throw Error(fmt::format("{} start inserts are more than the {} objects", start, objects));
  }
  if (plan.deletes > plan.inserts) {
    throw Error(fmt::format(
        "more deletes than inserts: a load deletes {} objects and inserts {}, so none would be "
        "left to reach {} modifications",
        plan.deletes, plan.inserts, plan.modifications));
  }
  if (plan.deletes > objects) {
    throw Error(
        fmt::format("a load deletes {} objects, but there are only {}", plan.deletes, objects));
  }
  if (plan.inserts == 0 && start < objects) {
    throw Error(
        fmt::format("{} of the {} objects are never inserted: add inserts to the mix, or "
                    "raise the start inserts",
                    objects - start, objects));
  }
  if (plan.updates == 0 && plan.deletes == 0 && plan.modifications > 1) {
    throw Error(fmt::format("without updates or deletes no object can reach {} modifications",
                            plan.modifications));
  }
}

void check_source(const Source& source, const WorkloadPlan& plan, std::uint64_t objects) {
  if (objects > source.capacity()) {
    throw Error(
        fmt::format("the workload needs {} objects, but its source has only {}; lower the "
                    "start inserts, the inserts or the loads",
                    objects, source.capacity()));
  }
  const BoxView universe = source.universe();
  for (const double x : universe.corners()) {
    if (std::abs(x) + plan.noise > source.precision().limit()) {
      throw Error(fmt::format("a noise of {} is too large to print with {} decimals", plan.noise,
                              source.precision().decimals()));
    }
  }
  Random random(0);
  std::vector<double> point(source.dims());
  if (plan.queries_at == QueryPlacement::kDestinations && !source.draw_destination(random, point)) {
    throw Error("an outside feed has no destinations; place the queries at objects");
  }
}

}  // namespace

Workload::Workload(Source& source, const Scenario& scenario)
    : source_(source),
      plan_(scenario.workload),
      roster_(plan_.modifications),
      choices_(scenario.seed, kStreams),
      times_(scenario.seed, kStreams + 1),
      queries_(scenario.seed, kStreams + 2),
      noise_(plan_.noise, plan_.noise_kind, source.precision(),
             Random(scenario.seed, kStreams + 3)) {
  const std::uint64_t start = plan_.start_inserts.value_or(scenario.objects);
  check_counts(plan_, start);
  if (plan_.modifications == 0) {
    check_source(source, plan_, check_loads(plan_, start));
  } else {
    check_modifications(plan_, start, scenario.objects);
    check_source(source, plan_, scenario.objects);
    while (roster_.size() < scenario.objects) {
      source_.create();
      roster_.add();
    }
  }
  if (plan_.answers) {
    oracle_.emplace(source.dims(), source.precision());
  }
  begin_load({{Kind::kInsert, start}});
}

void Workload::begin_load(const std::vector<Run>& runs) {
  runs_.clear();
  slot_ = slots_ = 0;
  for (const Run& run : runs) {
    if (run.count > 0) {
      runs_.insert(runs_.begin(), run);
      slots_ += run.count;
    }
  }
  load_start_ += load_length_;
  load_length_ = slots_ > 0 ? plan_.load_length.draw(times_) : 0;
  if (load_start_ + load_length_ > kTimePrecision.limit()) {
    throw Error(fmt::format("time has passed {}; shorten the loads", kTimePrecision.limit()));
  }
}

bool Workload::begin_next_load() {
  const bool by_loads = plan_.modifications == 0;
  const bool idle = plan_.inserts + plan_.updates + plan_.deletes + plan_.range + plan_.knn == 0;
  if (by_loads ? loads_ < plan_.loads && !idle : roster_.complete() < roster_.size()) {
    ++loads_;
    // A fixed set of objects can run out of those that are not inserted.
    const std::uint64_t spare = by_loads ? plan_.inserts : roster_.size() - roster_.living();
    begin_load({{Kind::kInsert, std::min(plan_.inserts, spare)},
                {Kind::kUpdate, plan_.updates},
                {Kind::kDelete, plan_.deletes},
                {Kind::kRange, plan_.range},
                {Kind::kKnn, plan_.knn}});
    return true;
  }
  if (ended_) {
    return false;
  }
  ended_ = true;
  begin_load({{Kind::kRange, plan_.end_range}, {Kind::kKnn, plan_.end_knn}});
  return true;
}

bool Workload::next(Operation& operation) {
  while (runs_.empty()) {
    if (!begin_next_load()) {
      return false;
    }
  }
  operation.kind = runs_.back().kind;
  if (--runs_.back().count == 0) {
    runs_.pop_back();
  }
  const double place = static_cast<double>(slot_++) + plan_.timeslot.draw(times_);
  operation.time =
      kTimePrecision.snap(load_start_ + load_length_ * place / static_cast<double>(slots_));
  operation.id = 0;
  operation.k = 0;
  operation.answer = {};
  if (operation.kind == Kind::kRange || operation.kind == Kind::kKnn) {
    query(operation);
  } else {
    modify(operation);
  }
  return true;
}

ObjectId Workload::choose_insert() {
  if (plan_.modifications == 0) {
    roster_.add();
    return source_.create();
  }
  const ObjectId id = roster_.draw(choices_, false, false);
  if (!roster_.is_untouched(id)) {
    source_.step(id);
  }
  return id;
}

void Workload::modify(Operation& operation) {
  if (operation.kind == Kind::kDelete) {
    // Complete objects go first, to make way for the others. But where there are no updates and
    // none waits outside, only a delete can take a living object further.
    const bool stalled = plan_.updates == 0 && roster_.count(false, false) == 0;
    operation.id = roster_.draw(choices_, true, !stalled);
    roster_.modify(operation.id, false);
    if (oracle_) {
      oracle_->erase(operation.id);
    }
    return;
  }
  const bool is_insert = operation.kind == Kind::kInsert;
  if (is_insert) {
    operation.id = choose_insert();
  } else {
    operation.id = roster_.draw(choices_, true, false);
    source_.step(operation.id);
  }
  roster_.modify(operation.id, true);
  source_.read(operation.id, operation.box);
  noise_.apply(operation.box);
  if (oracle_ && is_insert) {
    oracle_->insert(operation.id, operation.box);
  } else if (oracle_) {
    oracle_->update(operation.id, operation.box);
  }
}

std::vector<double> Workload::query_point() {
  if (plan_.queries_at == QueryPlacement::kObjects && roster_.living() > 0) {
    return centre_of(source_, roster_.draw_living(queries_));
  }
  const BoxView universe = source_.universe();
  std::vector<double> point(universe.dims());
  const bool drawn = source_.draw_destination(queries_, point);
  for (std::size_t axis = 0; axis < point.size(); ++axis) {
    const double lo = universe.lo(axis);
    const double hi = universe.hi(axis);
    point[axis] = source_.precision().snap(drawn ? std::clamp(point[axis], lo, hi)
                                                 : queries_.uniform(lo, hi));
  }
  return point;
}

void Workload::query(Operation& operation) {
  const std::vector<double> point = query_point();
  if (operation.kind == Kind::kRange) {
    operation.box = window_around(source_, point, plan_.range_size.draw(queries_));
    if (oracle_) {
      operation.answer.must = oracle_->range(operation.box);
    }
    return;
  }
  operation.box = Box(point, point);
  operation.k = static_cast<std::size_t>(std::llround(plan_.k.draw(queries_)));
  if (oracle_) {
    operation.answer = oracle_->nearest(point, operation.k);
  }
}

}  // namespace stdw
