// A watch's three tables: its pairs, its events, and what else its evaluator needs to go on.
//
// What the evaluator tells is kept in memory until a transaction that has written it has committed.
// So a write that fails or is cancelled can be repeated. All SQL runs as the watch's owner.
#pragma once

#include "pg/base/server.h"

#include "core/watch/evaluator.h"
#include "pg/watch/run/definition.h"

namespace lss {

class Ledger final : public watch::Listener {
 public:
  explicit Ledger(const Definition& definition) : definition_(definition) {}

  // Gives the evaluator what is stored, as the active snapshot has it.
  void read(watch::Evaluator& evaluator);

  void on_pair(const watch::Event& event) override { note(events_, event); }
  void on_wait(const watch::Event& event) override { note(waits_, event); }
  void on_silence(const watch::Event& event) override { note(silences_, event); }

  // Only if `Definition::stores_clock`: the time at which the stored pairs hold.
  TimestampTz clock() const { return clock_; }
  void set_clock(TimestampTz clock) { clock_ = clock; }
  std::int64_t last_seq() const { return seq_; }
  std::size_t unwritten() const { return events_.size() + waits_.size() + silences_.size(); }

  // `now` is the watch's clock. It also removes some events that are older than `keep`.
  void write(TimestampTz now);
  void note_commit();
  // Whether an error from `write` shows that somebody else has written to its tables. One from a
  // user's trigger does not.
  bool is_contradicted_by(const ErrorData& error) const;
  // When it has events to remove next.
  TimestampTz next_due() const;

 private:
  struct Piece {
    std::size_t start = 0;
    std::size_t size = 0;
  };
  struct Note {
    bool begins;
    watch::Cause cause;
    TimestampTz at;
    Piece a;
    Piece b;
    std::optional<Piece> shape;
  };
  // The events up to `seq` were written by this time.
  struct Mark {
    std::int64_t seq;
    TimestampTz at;
  };
  // Of those that concern one pair: whether it was stored before, and the note that it ends up
  // with.
  struct Net {
    Vector<const Note*> gone;
    Vector<const Note*> come;
  };

  void note(Vector<Note>& notes, const watch::Event& event);
  Bytes bytes(Piece piece) const { return Bytes(bytes_).subspan(piece.start, piece.size); }
  Net net_of(const Vector<Note>& notes) const;
  void run(const char* sql, std::span<const Note* const> notes) const;
  void write_events() const;
  void write_changes(const Vector<Note>& notes, Oid table, const char* kind, bool has_b) const;
  void write_marks(TimestampTz now);

  const Definition& definition_;
  std::array<NameData, 3> names_{};  // of the tables, for when no transaction can look them up
  Vector<char> bytes_;
  Vector<Note> events_;
  Vector<Note> waits_;
  Vector<Note> silences_;

  std::int64_t seq_ = 0;
  TimestampTz clock_ = 0;
  TimestampTz stored_clock_ = watch::kNoTime;
  // What is stored, and what will be once the last write has committed.
  struct Ages {
    Vector<Mark> marks;
    TimestampTz last_begun = watch::kNoTime;  // when the last mark was first written
    std::int64_t removed = 0;                 // the events up to here are gone
  };
  Ages ages_;
  Ages next_ages_;
};

}  // namespace lss
