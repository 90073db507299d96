// The evaluator's copy of one source: each row's key and the columns that the watch needs.
#pragma once

#include "core/host.h"
#include "core/watch/changes.h"

namespace lss::watch {

// Small and dense, so that others can keep what they know of rows in arrays. The number of a row
// that has been removed is used again.
using RowNumber = std::uint32_t;
constexpr RowNumber kNoRow = UINT32_MAX;

class Rows {
 public:
  explicit Rows(int columns) : width_(columns + 1), slots_(16) {}

  int columns() const { return static_cast<int>(width_) - 1; }
  // All numbers are below it.
  RowNumber end() const { return static_cast<RowNumber>(cells_.size() / width_); }

  std::size_t size() const { return end() - free_rows_.size(); }

  static std::uint32_t hash_of(Bytes key);
  // A new row has NULL in every column.
  RowNumber find_or_add(Bytes wanted, std::uint32_t hash);
  void remove(RowNumber row);
  // A lookup has two cache misses, the slot and the row. These start to load them.
  void prefetch_slot(std::uint32_t hash) const { __builtin_prefetch(&slots_[hash & mask()]); }
  RowNumber prefetch_likely_row(std::uint32_t hash) const {
    const RowNumber row = slots_[hash & mask()].row;
    if (row != kNoRow) prefetch(row);
    return row;
  }
  void prefetch(RowNumber row) const {
    __builtin_prefetch(&cells_[row * width_]);
    __builtin_prefetch(&cells_[row * width_ + 1].bytes.back());
  }

  // The bytes last until the next change to any row.
  Bytes key(RowNumber row) const { return read(cells_[row * width_]).value_or(Bytes()); }
  FieldValue value(RowNumber row, int column) const {
    return read(cells_[row * width_ + column + 1]);
  }
  // False if it had that value.
  bool set(RowNumber row, int column, const FieldValue& value) {
    Cell& cell = cells_[row * width_ + column + 1];
    if (is_same(read(cell), value)) return false;
    write(cell, value);
    return true;
  }

 private:
  // A point with x and y lies in place. For a larger value, `bytes` holds its place in `large_`.
  struct Cell {
    static constexpr std::uint32_t kNull = UINT32_MAX;

    bool is_large() const { return size != kNull && size > bytes.size(); }
    std::uint32_t place() const {
      const char* at = bytes.data();
      return take<std::uint32_t>(at);
    }

    std::uint32_t size = kNull;
    std::array<char, FlatPoints::kBytes> bytes{};
  };
  struct Slot {
    std::uint32_t hash = 0;
    RowNumber row = kNoRow;
  };

  FieldValue read(const Cell& cell) const {
    if (cell.size == Cell::kNull) return std::nullopt;
    return Bytes(cell.is_large() ? large_[cell.place()].data() : cell.bytes.data(), cell.size);
  }
  void write(Cell& cell, const FieldValue& value);
  std::size_t mask() const { return slots_.size() - 1; }
  void link(Slot slot);

  std::size_t width_;
  Vector<Cell> cells_;
  Vector<Slot> slots_;  // probed in a row; at most half are taken
  Vector<RowNumber> free_rows_;
  Vector<Vector<char>> large_;
  Vector<std::uint32_t> free_large_;
};

}  // namespace lss::watch
