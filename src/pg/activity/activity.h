// What writers have done to an attached column: counts, and a sample of the moves. It lives in
// shared memory, so that it outlasts their connections, and is read and written without locks. A
// lost update costs a sample.
#pragma once

#include "pg/base/server.h"

#include "core/box.h"
#include "core/tuning/motion.h"

extern "C" {
#include "access/transam.h"
#include "datatype/timestamp.h"
}

namespace lss {

class Activity {
 public:
  // Made on first use. When thousands of columns have one, the longest unused is taken over.
  static Activity& of(Oid relid, AttrNumber iv);

  bool wants_steps() const { return steps_seen_.load(std::memory_order_relaxed) < kSteps; }
  void add_step(const Point& step);
  // Remembers some moves by where they ended, to see which way the next one from there goes.
  void follow(const Box& from, const Box& to);
  // Does both for an object whose last position the caller does not know.
  void add_position(std::uint32_t object, const Box& box);
  // How many objects that has been told of since the last call; nothing if too many to count.
  std::optional<int> take_objects_seen();
  // Nothing until enough has been seen. After `age`, new moves soon outweigh the old ones.
  std::optional<Motion> motion() const;
  void age();
  void forget_motion();

  std::atomic<std::int64_t> changes = 0;  // rows written since the last examination
  std::atomic<std::int64_t> strays = 0;   // those of them that no regular layer took
  // About the first transaction that has written since then.
  std::atomic<TransactionId> first_writer = InvalidTransactionId;
  std::atomic<std::int64_t> updates = 0;  // since the server started
  std::atomic<std::int64_t> cell_changes = 0;
  std::atomic<std::int64_t> moves = 0;          // by maintenance
  std::atomic<bool> moves_are_put_off = false;  // the worker has found users in its way

  // The next examination is due after so many changes, but not before that time.
  std::atomic<std::int64_t> enough_changes = 1000;
  std::atomic<TimestampTz> not_before = 0;
  // When a writer last asked for it, by time and by changes.
  std::array<std::atomic<TimestampTz>, 2> asked{};

 private:
  friend struct Directory;
  static constexpr std::uint32_t kSteps = 256;

  struct Name {
    Oid database = InvalidOid;
    Oid relid = InvalidOid;
    AttrNumber iv = 0;

    bool operator==(const Name&) const = default;
  };
  // A move, known by a hash of its end. The heading is a unit vector, scaled.
  struct alignas(8) Trail {
    std::uint32_t place;
    std::int16_t x;
    std::int16_t y;
  };
  // Where an object was last reported.
  struct Sighting {
    std::atomic_flag busy;
    std::atomic<bool> is_recent = false;
    std::uint32_t object = 0;
    std::array<float, 3> centre{};
  };

  Name name_;
  std::atomic<std::uint32_t> steps_seen_ = 0;
  std::array<std::atomic<Step>, kSteps> steps_{};
  std::atomic<std::uint32_t> turns_ = 0;
  std::atomic<std::uint32_t> onward_turns_ = 0;
  std::array<std::atomic<Trail>, 128> trails_{};
  std::array<Sighting, 128> sightings_{};
};

}  // namespace lss
