// One table and the way in which it is indexed. All have the same columns and fillfactor.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "bench/contest/space.h"
#include "bench/db/connection.h"

namespace bench {

enum class Kind { kNone, kGist, kSpGist, kHilbert, kLssFixed, kLss, kFilter };

// In the order of Kind.
constexpr std::array<std::string_view, 7> kKindNames{"none",      "gist", "spgist", "hilbert",
                                                     "lss-fixed", "lss",  "filter"};

Kind kind_named(std::string_view name);

enum class Verb { kInsert, kUpdate, kDelete };

struct TableLayout {
  Space space;
  int fillfactor = 80;
  // For the contenders with hand-picked cells: the side of the square world, and its divisions.
  double world = 0;
  std::string divisions;
  int hilbert_divisions = 0;
};

// Rows changed so far, by the server's statistics.
struct UpdateCounts {
  double all = 0;
  double hot = 0;

  UpdateCounts operator-(const UpdateCounts& o) const { return {all - o.all, hot - o.hot}; }
};

class Contender {
 public:
  Contender(Kind kind, TableLayout layout);

  [[nodiscard]] Kind kind() const { return kind_; }
  [[nodiscard]] std::string name() const;
  [[nodiscard]] const TableLayout& layout() const { return layout_; }
  [[nodiscard]] const std::string& table() const { return table_; }
  // What queries read: the table, or the position filter's view.
  [[nodiscard]] std::string source() const;
  [[nodiscard]] bool attached() const { return kind_ == Kind::kLssFixed || self_maintained(); }
  [[nodiscard]] bool self_maintained() const { return kind_ == Kind::kLss || filtered(); }
  [[nodiscard]] bool filtered() const { return kind_ == Kind::kFilter; }

  void create_table(Connection& db) const;
  void build_index(Connection& db) const;
  void drop(Connection& db) const;

  // Takes $1, the key, and except for deletes $2, the shape; arrays of them if `batched`.
  [[nodiscard]] std::string write_sql(Verb verb, bool batched) const;

  void vacuum(Connection& db) const;
  void analyze(Connection& db) const;
  // These three do nothing for contenders that have no such chore.
  void maintain(Connection& db) const;  // one examination, at the background worker's pace
  void settle(Connection& db) const;    // as many as it takes, without waiting for writers
  void flush(Connection& db) const;

  // Of the spatial index alone.
  [[nodiscard]] double index_bytes(Connection& db) const;
  [[nodiscard]] double heap_bytes(Connection& db) const;
  // Connections report their changes late; see publish_statistics.
  [[nodiscard]] UpdateCounts update_counts(Connection& db) const;

 private:
  Kind kind_;
  TableLayout layout_;
  std::string table_;
};

// Makes the changes of this connection show in update_counts.
void publish_statistics(Connection& db);

}  // namespace bench
