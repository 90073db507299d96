// The one place that says "this object has moved", for SQL writes and reports alike.
//
// Whoever needs to know registers a listener, so the code that writes rows need not know its users.
// A move is announced before it is stored, and may still fail or be rolled back.
#pragma once

#include "pg/base/server.h"

#include "pg/catalog/attachment.h"
#include "pg/live/store/report.h"

extern "C" {
#include "executor/tuptable.h"
}

namespace lss {

// The way by which rows reach the table.
enum class WritePath {
  kExecutorHook,   // a statement whose keys are set by write/executor.cpp
  kTrigger,        // a statement whose keys are set by write/trigger.cpp
  kBelowExecutor,  // reports and flushes, with no statement
};

// A row that is being inserted or updated. Its geometry may well have stayed the same.
struct RowMove {
  TupleTableSlot* old_row = nullptr;  // null for an insert, which has no `from` or `old_key` either
  NullableDatum from{0, true};
  NullableDatum to{0, true};
  Key old_key = 0;
  Key key = 0;
};

class MoveListener {
 public:
  virtual void on_row(const RowMove& move) = 0;
  // Every report comes here as it is taken, whatever becomes of it. If it is written, or when it is
  // flushed, its row comes to `on_row` as well.
  virtual void on_reports(std::span<const Report> /*reports*/) {}

 protected:
  ~MoveListener() = default;
};

// Makes a listener for one statement or call, in the current memory context; or returns null if
// this column's moves are of no interest.
using MakeMoveListener = MoveListener* (*)(const Attachment& attachment, WritePath path);
// To be called when the library is loaded.
void listen_to_moves(MakeMoveListener make_listener);

// The moves of one attached column, in one statement or call.
class Moves {
 public:
  static constexpr std::size_t kMostListeners = 4;

  Moves(const Attachment& attachment, WritePath path);

  void announce(const RowMove& move) const {
    for (MoveListener* listener : listeners()) listener->on_row(move);
  }
  void announce(std::span<const Report> reports) const {
    for (MoveListener* listener : listeners()) listener->on_reports(reports);
  }

 private:
  std::span<MoveListener* const> listeners() const { return std::span(listeners_).first(count_); }

  std::array<MoveListener*, kMostListeners> listeners_{};
  std::size_t count_ = 0;
};

}  // namespace lss
