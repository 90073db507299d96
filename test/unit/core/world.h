// A watch's evaluator with tables, a backlog and an oracle around it. Fixed shapes are points and
// upright rectangles, whose distances are easy to know.
#pragma once

#include <gtest/gtest.h>

#include <map>
#include <memory>
#include <set>
#include <string>

#include "core/watch/evaluator.h"

namespace lss::watch {

using Key = std::int64_t;
using KeyPair = std::pair<Key, Key>;

template <class T>
std::string raw(std::initializer_list<T> values) {
  return {reinterpret_cast<const char*>(values.begin()), values.size() * sizeof(T)};
}
template <class T>
T number_in(Bytes bytes) {
  const char* at = bytes.data();
  return take<T>(at);
}

inline std::string shape_of(const Box& box) {
  const std::string start{0, 0, 0, 0x40};
  const auto [x, y, z, m] = box.lo;
  if (box.size(0) == 0) return start + raw({1U, 1U}) + raw({x, y});
  return start + raw({3U, 1U, 5U, 0U}) +
         raw({x, y, box.hi[0], y, box.hi[0], box.hi[1], x, box.hi[1], x, y});
}
inline Box point(double x, double y = 0) { return Box::planar(x, y, x, y); }
inline Box box_in(Bytes shape) {
  return vertex_box(read_header(shape)).value_or(Box()).projected(2);
}

// Group 0 takes no part.
struct Row {
  std::optional<Box> box;
  Key group = 1;
  Time time = 0;
  std::string shape{};  // in place of the box
};
using Table = std::map<Key, Row>;

// Keeps what a server would store, and answers as PostGIS would.
class World final : public Oracle, public Listener {
 public:
  explicit World(Rule given) : rule(given) {
    rule.columns = {3, 3};
    for (Rule::SideOf& side : rule.sides) {
      side.is_choosy = true;
      side.chosen_by = column_bit(1);
    }
  }

  // Makes a new evaluator from the tables, the stored pairs and the steps that are not yet judged.
  void start(Cause cause) {
    evaluator = std::make_unique<Evaluator>(rule, *this, *this);
    for (const int source : {0, 1}) {
      for (const auto& [key, row] : tables[source]) {
        const Encoded values(row);
        evaluator->load(source, raw({key}), values.all.data());
      }
    }
    for (auto step = backlog.rbegin(); step != backlog.rend(); ++step) evaluator->undo(*step);
    for (const auto& [a, b] : pairs) evaluator->adopt_pair(raw({a}), raw({b}), std::nullopt);
    for (const auto& [pair, since] : waits) {
      evaluator->adopt_pair(raw({pair.first}), raw({pair.second}), since);
    }
    for (const Key key : silent) evaluator->adopt_silence(raw({key}));
    evaluator->begin({cause, now});
    backlog.push_back(evaluator->take_remainder());
  }

  // Nothing deletes the row.
  void write(int source, Key key, const std::optional<Row>& row) {
    Table& table = tables[source];
    const bool existed = table.contains(key);
    if (!existed && !row) return;
    const Encoded before(existed ? table[key] : Row());
    const Encoded after(row.value_or(Row()));
    ColumnSet columns = 0;
    for (const int i : {0, 1, 2}) {
      if (!existed || !row || !is_same(before.all[i], after.all[i])) columns |= column_bit(i);
    }
    const ChangeKind kind = !row      ? ChangeKind::kDelete
                            : existed ? ChangeKind::kUpdate
                                      : ChangeKind::kInsert;
    const std::string id = raw({key});
    const NewChange change{{kind, static_cast<std::uint8_t>(source), true},
                           id,
                           columns,
                           after.all.data(),
                           before.all.data()};
    const std::size_t start = open.size();
    open.resize(start + kTimeBytes + change.size());
    char* at = &open[start];
    write_time(at, now);
    change.write(at);
    row ? static_cast<void>(table[key] = *row) : static_cast<void>(table.erase(key));
  }
  void commit() { backlog.push_back(std::exchange(open, {})); }
  void catch_up() {
    for (Vector<char>& step : std::exchange(backlog, {})) {
      evaluator->add(1, std::move(step));
      evaluator->close(1);
    }
  }
  // The events of one step.
  std::string step() {
    commit();
    catch_up();
    return std::exchange(story, {});
  }
  std::string move(Key key, double x, Time time) {
    write(0, key, Row{point(x), 1, now = time});
    return step();
  }
  std::string wait_until(Time time) {
    evaluator->advance(now = time);
    return std::exchange(story, {});
  }

  std::set<KeyPair> brute_force(const std::set<KeyPair>& before) const {
    std::set<KeyPair> found;
    for (const auto& [a, one] : tables[0]) {
      std::set<std::pair<double, Key>> near;
      for (const auto& [b, other] : tables[rule.sides[kB].source]) {
        if (!one.box || !other.box || one.group == 0 || one.group != other.group) continue;
        const double gap = one.box->distance(*other.box);
        const double limit = rule.neighbours > 0
                                 ? rule.max_distance.value_or(kInfinity)
                                 : rule.distance + (before.contains({a, b}) ? rule.margin : 0);
        const bool is_self = rule.neighbours > 0 && rule.has_one_source() && a == b;
        if (gap <= limit && !is_self && (!rule.is_symmetric || a < b)) near.emplace(gap, b);
      }
      for (int taken = 0; const auto& [gap, b] : near) {
        if (rule.neighbours == 0 || taken++ < rule.neighbours) found.emplace(a, b);
      }
    }
    return found;
  }

  Answer<Space> space_of(Side /*side*/, std::int32_t /*srid*/) override { return {space}; }
  Answer<std::optional<std::uint32_t>> group_of(Side /*side*/, const Rows& rows,
                                                RowNumber row) override {
    const auto group = number_in<Key>(rows.value(row, 1).value_or(Bytes()));
    if (group <= 0) return {std::nullopt, static_cast<Trouble>(-group)};
    return {static_cast<std::uint32_t>(group)};
  }
  Trouble check_validity(Side /*side*/, Bytes /*shape*/) override { return 0; }
  Trouble trouble(const char* /*text*/) override { return 1; }
  Answer<std::optional<Box>> geocentric_box(Side /*side*/, Bytes /*shape*/) override { return {}; }
  Answer<bool> within(Bytes a, Bytes b, double limit) override {
    return {distance(a, b).value <= limit};
  }
  // Right for steps along an axis.
  Answer<bool> passes(Bytes from, Bytes to, Bytes b, double limit) override {
    return {box_in(from).joined(box_in(to)).distance(box_in(b)) <= limit};
  }
  Answer<double> distance(Bytes a, Bytes b) override { return {box_in(a).distance(box_in(b))}; }
  bool precedes(Bytes key, Bytes other) override {
    return number_in<Key>(key) < number_in<Key>(other);
  }

  void on_pair(const Event& event) override {
    constexpr std::array kCauses = {"start",     "move",   "insert", "delete",
                                    "condition", "expire", "resync"};
    const KeyPair pair{number_in<Key>(event.a), number_in<Key>(event.b)};
    EXPECT_TRUE(event.begins ? pairs.insert(pair).second : pairs.erase(pair) == 1)
        << "events alternate";
    story += (story.empty() ? "" : ", ") + std::string(event.begins ? "+" : "-") +
             std::to_string(pair.first) + "/" + std::to_string(pair.second) + " " +
             kCauses[static_cast<int>(event.cause)] + " " + std::to_string(event.at);
    ++events;
  }
  void on_wait(const Event& event) override {
    const KeyPair pair{number_in<Key>(event.a), number_in<Key>(event.b)};
    EXPECT_TRUE(event.begins ? waits.emplace(pair, Reason{event.cause, event.at}).second
                             : waits.erase(pair) == 1);
  }
  void on_silence(const Event& event) override {
    const auto key = number_in<Key>(event.a);
    EXPECT_TRUE(event.begins ? silent.insert(key).second : silent.erase(key) == 1);
  }

  Rule rule;
  Space space;
  std::array<Table, 2> tables;
  Time now = 0;
  Vector<char> open;
  std::vector<Vector<char>> backlog;
  std::unique_ptr<Evaluator> evaluator;
  std::set<KeyPair> pairs;
  std::map<KeyPair, Reason> waits;
  std::set<Key> silent;
  std::string story;
  std::size_t events = 0;

 private:
  struct Encoded {
    explicit Encoded(const Row& row)
        : texts{row.box ? shape_of(*row.box) : row.shape, raw({row.group}), raw({row.time})} {
      for (const int i : {0, 1, 2}) all[i] = texts[i].empty() ? FieldValue() : Bytes(texts[i]);
    }
    std::array<std::string, 3> texts;
    Values all;
  };
};

inline Rule two_tables() {
  Rule rule;
  rule.sides[kB].source = 1;
  return rule;
}

}  // namespace lss::watch
