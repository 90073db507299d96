#include "core/watch/changes.h"

namespace lss::watch {
namespace {

constexpr unsigned kKindMask = 7;
constexpr unsigned kSecondSource = 8;
constexpr unsigned kPosition = 16;
constexpr unsigned kResync = 32;

void put_head(char*& at, const ChangeHead& head) {
  put(at, static_cast<std::uint8_t>(
              static_cast<unsigned>(head.kind) | (head.source != 0 ? kSecondSource : 0) |
              (head.is_position ? kPosition : 0) | (head.is_resync ? kResync : 0)));
}

ChangeHead take_head(const char*& at) {
  const unsigned bits = take<std::uint8_t>(at);
  return {static_cast<ChangeKind>(bits & kKindMask),
          static_cast<std::uint8_t>((bits & kSecondSource) != 0), (bits & kPosition) != 0,
          (bits & kResync) != 0};
}

}  // namespace

std::size_t NewChange::size() const {
  std::size_t size = 1 + room_for(key) + sizeof columns;
  for_each_column(columns, [&](int column) {
    if (head.has_new_values()) size += room_for(values[column]);
    if (head.has_old_values()) size += room_for(old_values[column]);
  });
  return size;
}

void write_start(char*& at, const ChangeHead& head, Bytes key, ColumnSet columns) {
  put_head(at, head);
  put_value(at, key);
  put(at, columns);
}

void NewChange::write(char*& at) const {
  write_start(at, head, key, columns);
  if (head.has_new_values()) {
    for_each_column(columns, [&](int column) { put_value(at, values[column]); });
  }
  if (head.has_old_values()) {
    for_each_column(columns, [&](int column) { put_value(at, old_values[column]); });
  }
}

void write_time(char*& at, Time time) {
  put_head(at, {ChangeKind::kTime});
  put(at, time);
}

FieldValue Change::value(int column) const {
  const char* at = values;
  for_each_column(columns & (column_bit(column) - 1), [&](int /*column*/) { take_value(at); });
  return take_value(at);
}

bool ChangeReader::next(Change& change) {
  const auto skip_values = [&] {
    for_each_column(change.columns, [&](int /*column*/) { take_value(at_); });
  };
  while (at_ < end_) {
    change.head = take_head(at_);
    if (change.head.kind == ChangeKind::kTime) {
      time_ = take<Time>(at_);
      continue;
    }
    change.written = time_;
    change.key = take_value(at_).value_or(Bytes());
    change.columns = take<ColumnSet>(at_);
    change.values = at_;
    if (change.head.has_new_values()) skip_values();
    change.old_values = at_;
    if (change.head.has_old_values()) skip_values();
    return true;
  }
  return false;
}

}  // namespace lss::watch
