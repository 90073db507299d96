// The ways of keeping the answer to a standing query. Each has a table of pairs, and one of events.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "bench/db/connection.h"

namespace bench {

// About tables with the columns `id` and `geom`.
struct Question {
  std::string a;
  std::string b;
  double distance = 0;
  int k = 0;  // 0 for the pairs within the distance
  // If set, `geom` holds courses, and a watch's clock starts at this many seconds since 1970.
  std::optional<std::int64_t> start{};

  // Plain PostGIS on tables without courses, with the columns `a` and `b`.
  [[nodiscard]] std::string sql() const;
};

// Creates the table `name` for pairs and `name`_events, like those of a watch.
std::string answer_tables_sql(const std::string& name);
// One statement that brings those two up to date with `query`, which has the columns a and b.
// Events take their `geom` from the relation `positions`, by its `id`.
std::string comparing_sql(const std::string& name, const std::string& query,
                          const std::string& positions);

class Keeper {
 public:
  enum class Way {
    kTriggers,     // for each statement, with transition tables; only on `a`, and with no distance
    kAskingAgain,  // runs the query, and compares it with the last answer
    kWatch,        // works only in `catch_up`, so none of its time hides on another core
    kAutoWatch,
  };

  // Finds the first pairs. The name must be unique in the database.
  Keeper(Connection& db, Way way, std::string name, Question question);
  void drop() const;

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const Question& question() const { return question_; }

  // Returns when all that has been written has its events.
  void catch_up() const;
  // The same for a watch on courses, whose clock goes on to this many seconds since 1970.
  void catch_up(std::int64_t until) const;
  void vacuum() const;

  [[nodiscard]] double events() const;
  // NaN for what is not a watch.
  [[nodiscard]] double memory() const;
  // The same for keepers that have the same pairs, and for each pair the same string of events.
  [[nodiscard]] std::string digest() const;
  // How many pairs are either kept or given by `question`, but not both.
  [[nodiscard]] double wrong_pairs(const Question& question) const;

 private:
  [[nodiscard]] bool is_watch() const { return way_ == Way::kWatch || way_ == Way::kAutoWatch; }
  void create_watch() const;
  void create_trigger() const;
  void ask_again() const;

  Connection* db_;
  Way way_;
  std::string name_;
  Question question_;
};

}  // namespace bench
