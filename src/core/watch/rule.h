// What an evaluator is told of its watch, what it asks of the database, and what it answers.
#pragma once

#include "core/globe/target.h"
#include "core/watch/rows.h"

namespace lss::watch {

enum Side : std::uint8_t { kA, kB };
constexpr Side other(Side side) { return side == kA ? kB : kA; }

// Stored as numbers in a watch's state.
enum class Cause : std::uint8_t { kStart, kMove, kInsert, kDelete, kCondition, kExpire, kResync };

constexpr int kMostNeighbours = 1000;
constexpr std::size_t kMostPairs = 5'000'000;
// Two of them have to fit one entry of a B-tree.
constexpr std::size_t kMostKeyBytes = 1300;

struct Rule {
  struct SideOf {
    std::uint8_t source = 0;  // a's is always 0
    int shape = 0;            // the column
    bool is_course = false;
    bool is_choosy = false;   // it has a condition, or columns that must be the same
    ColumnSet chosen_by = 0;  // what those read
  };

  int neighbours = 0;  // k; 0 for the pairs within a distance
  double distance = 0;
  double margin = 0;
  std::optional<double> max_distance;
  Time dwell = 0;
  Time expire = 0;  // 0 for never
  bool crossings = false;
  // Both sides are the same rows, and each pair is there once. Only a's side is kept.
  bool is_symmetric = false;
  std::array<SideOf, 2> sides{};
  std::array<int, 2> columns{};  // of each source
  std::optional<int> time_column;
  std::size_t most_pairs = kMostPairs;

  bool has_courses() const { return sides[kA].is_course || sides[kB].is_course; }
  bool has_one_source() const { return sides[kB].source == 0; }
};

// How distances are measured.
struct Space {
  enum class Kind : std::uint8_t {
    kPlane,
    kGlobe,    // in metres
    kDegrees,  // shapes meet in the plane of longitude and latitude, but distances are in metres
  };
  Kind kind = Kind::kPlane;
  Spheroid spheroid;
};

// Stands for the reason why a row could not be judged properly; 0 for none.
using Trouble = std::uint16_t;

template <class T>
struct Answer {
  T value{};
  Trouble trouble = 0;  // if set, the question has raised an error and `value` says nothing
};

// PostGIS, and the user's conditions. Shapes are given as their columns store them.
class Oracle {
 public:
  // For the first shape that the evaluator meets, and for each with another SRID than the last.
  virtual Answer<Space> space_of(Side side, std::int32_t srid) = 0;
  // For a side that is choosy. Rows pair only within a group; nothing if it takes no part.
  virtual Answer<std::optional<std::uint32_t>> group_of(Side side, const Rows& rows,
                                                        RowNumber row) = 0;
  virtual Trouble check_validity(Side side, Bytes shape) = 0;
  // For one that the evaluator has found itself.
  virtual Trouble trouble(const char* text) = 0;
  virtual Answer<std::optional<Box>> geocentric_box(Side side, Bytes shape) = 0;

  // ST_Intersects for a distance of 0, and else ST_DWithin.
  virtual Answer<bool> within(Bytes a, Bytes b, double distance) = 0;
  // The same for the line between two points of a.
  virtual Answer<bool> passes(Bytes from, Bytes to, Bytes b, double distance) = 0;
  // The operator <->.
  virtual Answer<double> distance(Bytes a, Bytes b) = 0;
  // The order of b's keys.
  virtual bool precedes(Bytes key, Bytes other_key) = 0;

 protected:
  ~Oracle() = default;
};

// The bytes last only for the call.
struct Event {
  bool begins;
  Cause cause;
  Time at;
  Bytes a;
  Bytes b;
  FieldValue shape;  // a's; of a course, its position
};

class Listener {
 public:
  virtual void on_pair(const Event& event) = 0;
  // What else has to be stored for the evaluator to go on after a restart: a pair that waits for
  // `dwell` to pass, and a row that has been silent for `expire`, which has only `a`.
  virtual void on_wait(const Event& event) = 0;
  virtual void on_silence(const Event& event) = 0;

 protected:
  ~Listener() = default;
};

}  // namespace lss::watch
