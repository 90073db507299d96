// One table and the way in which it is indexed. All have the same columns and fillfactor.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "bench/contest/space.h"
#include "bench/db/connection.h"

namespace bench {

enum class Kind {
  kNone,
  kGist,
  kSpGist,
  kHilbert,
  kLssFixed,
  kLss,
  // The position filter, by its three ways in: lss.report, and COPY and INSERT into the inbox.
  kFilter,
  kFilterCopy,
  kFilterInsert
};

// In the order of Kind.
constexpr std::array<std::string_view, 9> kKindNames{"none",    "gist",        "spgist",
                                                     "hilbert", "lss-fixed",   "lss",
                                                     "filter",  "filter-copy", "filter-insert"};

Kind kind_named(std::string_view name);

enum class Verb { kInsert, kUpdate, kDelete };

struct TableLayout {
  Space space;
  int fillfactor = 80;
  // For the contenders with hand-picked cells: the side of the square world, and its divisions.
  double world = 0;
  std::string divisions;
  int hilbert_divisions = 0;
  // Rows also have speed, heading, battery and seen_at, and an update is a report of them all.
  bool whole_reports = false;

  // Those that writes set, such as "id, geom".
  [[nodiscard]] const char* columns() const;
  // A parameter for each of them, such as "$1::integer[], $2::geometry[]".
  [[nodiscard]] std::string parameters(bool arrays) const;
};

// Rows changed so far, by the server's statistics.
struct UpdateCounts {
  double all = 0;
  double hot = 0;

  UpdateCounts operator-(const UpdateCounts& o) const { return {all - o.all, hot - o.hot}; }
};

class Contender {
 public:
  // The table is named after the kind, unless a name is given.
  Contender(Kind kind, TableLayout layout, const std::string& table = "");

  [[nodiscard]] Kind kind() const { return kind_; }
  [[nodiscard]] std::string name() const;
  [[nodiscard]] const TableLayout& layout() const { return layout_; }
  [[nodiscard]] const std::string& table() const { return table_; }
  // What queries read: the table, or the position filter's view.
  [[nodiscard]] std::string source() const;
  [[nodiscard]] bool attached() const { return kind_ == Kind::kLssFixed || self_maintained(); }
  [[nodiscard]] bool self_maintained() const { return kind_ == Kind::kLss || filtered(); }
  [[nodiscard]] bool filtered() const { return kind_ == Kind::kFilter || has_inbox(); }
  [[nodiscard]] bool has_inbox() const {
    return kind_ == Kind::kFilterCopy || kind_ == Kind::kFilterInsert;
  }
  [[nodiscard]] bool copies(Verb verb) const {
    return kind_ == Kind::kFilterCopy && verb == Verb::kUpdate;
  }

  void create_table(Connection& db) const;
  void build_index(Connection& db) const;
  void drop(Connection& db) const;
  // Why the server cannot run this contender; empty if it can.
  [[nodiscard]] std::string obstacle(Connection& db) const;

  // Takes the layout's columns as parameters, or for deletes only the key; arrays of them if
  // `batched`. Where the contender copies, it takes rows of those columns instead.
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
