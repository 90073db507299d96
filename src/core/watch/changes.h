// What writers tell a watch: a string of changes to rows. The backlog stores it, so it is part of
// the format (docs/format.md).
//
//   change   head (1 byte)   key   set of columns (4)   their new values   their old values
//   time     head (1 byte)   when the changes that follow were made (8)
//
// A watch has one or two *sources*, the tables that it reads, and numbers the columns that it needs
// of each. The head holds the kind, the source and two flags.
#pragma once

#include "core/values.h"

namespace lss::watch {

using Time = std::int64_t;  // microseconds since 2000
constexpr Time kNoTime = INT64_MIN;
constexpr Time kNever = INT64_MAX;

using ColumnSet = std::uint32_t;
constexpr int kMostColumns = 32;
using Values = std::array<FieldValue, kMostColumns>;

constexpr ColumnSet column_bit(int column) { return ColumnSet{1} << static_cast<unsigned>(column); }
constexpr ColumnSet first_columns(std::size_t count) {
  return static_cast<ColumnSet>((std::uint64_t{1} << count) - 1);
}
template <class Visit>
void for_each_column(ColumnSet columns, Visit visit) {
  for (; columns != 0; columns &= columns - 1) visit(std::countr_zero(columns));
}

enum class ChangeKind : std::uint8_t {
  kInsert,  // new values of all columns
  kUpdate,  // new and old values
  kDelete,  // old values of all columns
  kReport,  // new values; it is never stored, and so never undone
  kTime,
};

struct ChangeHead {
  ChangeKind kind = ChangeKind::kUpdate;
  std::uint8_t source = 0;
  bool is_position = false;  // it sets the geometry, if only to the same value
  bool is_resync = false;    // nobody has seen it happen

  bool has_new_values() const { return kind != ChangeKind::kDelete; }
  bool has_old_values() const { return kind == ChangeKind::kUpdate || kind == ChangeKind::kDelete; }
};

// A change that is to be written. The values are indexed by column.
struct NewChange {
  ChangeHead head;
  Bytes key;
  ColumnSet columns = 0;
  const FieldValue* values = nullptr;
  const FieldValue* old_values = nullptr;

  std::size_t size() const;
  void write(char*& at) const;
};

// What comes before the values.
void write_start(char*& at, const ChangeHead& head, Bytes key, ColumnSet columns);

constexpr std::size_t kTimeBytes = 1 + sizeof(Time);
void write_time(char*& at, Time time);

// One that has been read. It points into the string.
struct Change {
  ChangeHead head;
  ColumnSet columns = 0;
  Bytes key;
  const char* values = nullptr;
  const char* old_values = nullptr;
  Time written = kNoTime;

  // The column must be among `columns`.
  FieldValue value(int column) const;
};

class ChangeReader {
 public:
  explicit ChangeReader(Bytes bytes) : at_(bytes.data()), end_(bytes.data() + bytes.size()) {}
  // False at the end.
  bool next(Change& change);

 private:
  const char* at_;
  const char* end_;
  Time time_ = kNoTime;
};

}  // namespace lss::watch
