#include "pg/activity/activity.h"

#include "pg/jobs/memory.h"

extern "C" {
#include "access/xact.h"
#include "common/hashfn.h"
#include "common/pg_prng.h"
}

namespace lss {
namespace {

constexpr auto kRelaxed = std::memory_order_relaxed;
constexpr std::uint32_t kFewestSteps = 32;
constexpr std::uint32_t kFewestTurns = 16;
// Thousands of rows compete for the trails, and each must last until its row moves again.
constexpr std::uint32_t kTrailEviction = 128;
constexpr double kHeadingScale = 16384;

std::uint32_t random_below(std::uint32_t limit) {
  return static_cast<std::uint32_t>(std::uint64_t{pg_prng_uint32(&pg_global_prng_state)} * limit >>
                                    32U);
}

// Never 0, which marks a free trail.
std::uint32_t place_of(const Box& box) {
  const std::array corner = {static_cast<float>(box.lo[0]), static_cast<float>(box.lo[1])};
  return hash_bytes(reinterpret_cast<const unsigned char*>(corner.data()), sizeof corner) |
         1U << 31U;
}

}  // namespace

struct Directory {
  static constexpr std::size_t kMaxColumns = 4096;

  struct Entry {
    Activity::Name name;
    TimestampTz used = 0;
    dsa_pointer activity = InvalidDsaPointer;
  };

  Directory() { LWLockInitialize(&lock, shared_tranche()); }

  Activity& find_or_add(const Activity::Name& name) {
    dsa_area* area = shared_area();
    LWLockAcquire(&lock, LW_EXCLUSIVE);
    // Entries are taken in order, so the first free one ends the search, and is the longest unused.
    Entry* entry = entries.data();
    for (Entry& candidate : entries) {
      if (candidate.name == name || candidate.used < entry->used) entry = &candidate;
      if (candidate.name == name || candidate.used == 0) break;
    }
    if (entry->used == 0) entry->activity = dsa_allocate(area, sizeof(Activity));
    auto* activity = static_cast<Activity*>(dsa_get_address(area, entry->activity));
    if (entry->name != name) {
      new (activity) Activity();
      entry->name = activity->name_ = name;
    }
    entry->used = GetCurrentStatementStartTimestamp() + 1;
    LWLockRelease(&lock);
    return *activity;
  }

  LWLock lock{};
  std::array<Entry, kMaxColumns> entries;
};

Activity& Activity::of(Oid relid, AttrNumber iv) {
  static_assert(std::atomic<Step>::is_always_lock_free && std::atomic<Trail>::is_always_lock_free &&
                std::atomic<std::int64_t>::is_always_lock_free);
  static std::array<Activity*, 256> recent{};
  const Name name{MyDatabaseId, relid, iv};
  Activity*& known = recent[murmurhash32(relid * 8 + iv) % recent.size()];
  if (known == nullptr || known->name_ != name) {
    known = &shared_root<Directory>(Root::kActivity).find_or_add(name);
  }
  return *known;
}

void Activity::add_step(const Point& step) {
  // A reservoir, in which the steps since the last examination are all equally likely.
  constexpr std::uint32_t kMostSeen = 1U << 20U;
  const std::uint32_t seen = steps_seen_.load(kRelaxed);
  const std::uint32_t slot = seen < kSteps ? seen : random_below(seen + 1);
  if (slot < kSteps) {
    const auto length = [](double x) { return static_cast<float>(std::min(x, 1e38)); };
    steps_[slot].store({length(std::hypot(step[0], step[1])), length(std::abs(step[2]))}, kRelaxed);
  }
  if (seen < kMostSeen) steps_seen_.store(seen + 1, kRelaxed);
}

void Activity::follow(const Box& from, const Box& to) {
  const Point step = displacement(from, to);
  const double length = std::sqrt(step[0] * step[0] + step[1] * step[1]);
  if (!(length > 0)) return;

  const std::uint32_t start = place_of(from);
  std::atomic<Trail>& last = trails_[start % trails_.size()];
  if (const Trail trail = last.load(kRelaxed); trail.place == start) {
    last.store({}, kRelaxed);
    turns_.fetch_add(1, kRelaxed);
    if (trail.x * step[0] + trail.y * step[1] > 0) onward_turns_.fetch_add(1, kRelaxed);
  }
  const std::uint32_t end = place_of(to);
  std::atomic<Trail>& next = trails_[end % trails_.size()];
  if (next.load(kRelaxed).place == 0 || random_below(kTrailEviction) == 0) {
    next.store({end, static_cast<std::int16_t>(step[0] / length * kHeadingScale),
                static_cast<std::int16_t>(step[1] / length * kHeadingScale)},
               kRelaxed);
  }
}

void Activity::add_position(std::uint32_t object, const Box& box) {
  Sighting& sighting = sightings_[object % sightings_.size()];
  if (sighting.busy.test_and_set(std::memory_order_acquire)) return;
  sighting.is_recent.store(true, kRelaxed);
  const bool known = sighting.object == object;
  Box from;
  Box to;
  if (known || sighting.object == 0 || random_below(kTrailEviction) == 0) {
    sighting.object = object;
    for (int a = 0; a < 3; ++a) {
      from.set(a, sighting.centre[a], sighting.centre[a]);
      sighting.centre[a] = box.bounded(a) ? static_cast<float>(box.centre(a)) : 0;
      to.set(a, sighting.centre[a], sighting.centre[a]);
    }
  }
  sighting.busy.clear(std::memory_order_release);
  if (!known) return;
  add_step(displacement(from, to));
  follow(from, to);
}

std::optional<int> Activity::take_objects_seen() {
  int count = 0;
  for (Sighting& it : sightings_) count += static_cast<int>(it.is_recent.exchange(false, kRelaxed));
  // From there on, many share a place.
  return count < std::ssize(sightings_) / 2 ? std::optional(count) : std::nullopt;
}

std::optional<Motion> Activity::motion() const {
  const std::uint32_t count = std::min(steps_seen_.load(kRelaxed), kSteps);
  if (count < kFewestSteps) return std::nullopt;
  std::array<Step, kSteps> steps{};
  for (std::uint32_t i = 0; i < count; ++i) steps[i] = steps_[i].load(kRelaxed);
  // Of the turns of noise around a fixed spot, about a quarter go onward.
  const double turns = turns_.load(kRelaxed);
  const double onward = turns < kFewestTurns ? 1 : onward_turns_.load(kRelaxed) / turns;
  return Motion::from_steps(std::span(steps).first(count), (onward - 0.25) / 0.75);
}

void Activity::forget_motion() {
  for (std::atomic<std::uint32_t>* count : {&steps_seen_, &turns_, &onward_turns_})
    count->store(0, kRelaxed);
}

void Activity::age() {
  steps_seen_.store(std::min(steps_seen_.load(kRelaxed), kSteps), kRelaxed);
  constexpr std::uint32_t kTurnsKept = 128;
  const std::uint64_t turns = turns_.load(kRelaxed);
  if (turns <= kTurnsKept) return;
  onward_turns_.store(onward_turns_.load(kRelaxed) * std::uint64_t{kTurnsKept} / turns, kRelaxed);
  turns_.store(kTurnsKept, kRelaxed);
}

}  // namespace lss
