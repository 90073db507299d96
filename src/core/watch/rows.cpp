#include "core/watch/rows.h"

#include <string_view>

namespace lss::watch {

std::uint32_t Rows::hash_of(Bytes key) {
  const char* at = key.data();
  std::uint64_t hash = key.size() == sizeof(std::uint64_t)
                           ? take<std::uint64_t>(at)
                           : std::hash<std::string_view>()({key.data(), key.size()});
  hash *= 0x9E3779B97F4A7C15U;
  return static_cast<std::uint32_t>((hash ^ hash >> 32U) * 0xD6E8FEB86659FD93U >> 32U);
}

void Rows::link(Slot slot) {
  std::size_t at = slot.hash & mask();
  while (slots_[at].row != kNoRow) at = (at + 1) & mask();
  slots_[at] = slot;
}

RowNumber Rows::find_or_add(Bytes wanted, std::uint32_t hash) {
  for (std::size_t at = hash & mask(); slots_[at].row != kNoRow; at = (at + 1) & mask()) {
    if (slots_[at].hash == hash && std::ranges::equal(key(slots_[at].row), wanted)) {
      return slots_[at].row;
    }
  }
  if (2 * (std::size_t{end()} + 1) > slots_.size()) {
    const Vector<Slot> old = std::exchange(slots_, Vector<Slot>(2 * slots_.size()));
    for (const Slot& slot : old) {
      if (slot.row != kNoRow) link(slot);
    }
  }
  RowNumber row = end();
  if (free_rows_.empty()) {
    cells_.resize(cells_.size() + width_);
  } else {
    row = free_rows_.back();
    free_rows_.pop_back();
  }
  write(cells_[row * width_], wanted);
  link({hash, row});
  return row;
}

// The slots after it are linked again, so that no probe stops short at the gap.
void Rows::remove(RowNumber row) {
  std::size_t at = hash_of(key(row)) & mask();
  while (slots_[at].row != row) at = (at + 1) & mask();
  slots_[at] = {};
  for (at = (at + 1) & mask(); slots_[at].row != kNoRow; at = (at + 1) & mask()) {
    link(std::exchange(slots_[at], {}));
  }
  for (Cell& cell : std::span(cells_).subspan(row * width_, width_)) write(cell, std::nullopt);
  free_rows_.push_back(row);
}

void Rows::write(Cell& cell, const FieldValue& value) {
  if (cell.is_large()) {
    Vector<char>().swap(large_[cell.place()]);
    free_large_.push_back(cell.place());
  }
  cell.size = value ? static_cast<std::uint32_t>(value->size()) : Cell::kNull;
  if (!value) return;
  if (!cell.is_large()) {
    std::ranges::copy(*value, cell.bytes.begin());
    return;
  }
  if (free_large_.empty()) {
    free_large_.push_back(static_cast<std::uint32_t>(large_.size()));
    large_.emplace_back();
  }
  char* at = cell.bytes.data();
  put(at, free_large_.back());
  free_large_.pop_back();
  large_[cell.place()].assign(value->begin(), value->end());
}

}  // namespace lss::watch
