#include "pg/live/store/position.h"

namespace lss {
namespace {

// Room for two records, merged.
using Scratch = std::array<char, kMostRecordBytes + kMostBytesWithEnds>;

}  // namespace

bool Position::set_record(Bytes bytes, Need need) {
  if (!values.set(bytes, need)) return false;
  is_record = true;
  has_ends = Record(bytes).end_count() > 0;
  return true;
}

bool Position::take_record(const Record& given, Bytes bytes) {
  const FieldSet kept = !empty() && form() == given.form() ? fields() & ~given.fields() : 0;
  if (kept == 0) return set_record(bytes);

  const Record old = record();
  Scratch scratch;  // NOLINT: filled as far as it is read
  RecordWriter merged(scratch.data(), given.form());
  Record::Cursor old_values(old);
  Record::Cursor given_values(given);
  for_each_field(kept | given.fields(), [&](int field) {
    merged.add(field, ((kept & field_bit(field)) != 0 ? old_values : given_values).value(field));
  });
  if (merged.size() > kMostRecordBytes) return false;
  FieldSet without_end = kept;
  for (std::size_t i = 0; i < old.end_count(); ++i) {
    merged.add(End{old.end(i).fields & kept, old.end(i).by});
    without_end &= ~old.end(i).fields;
  }
  // The report is about to clear `stored`, which still holds for the values that it leaves out.
  if (stored.is_set()) merged.add(End{without_end, stored});
  return set_record(merged.finish());
}

bool Position::take_from(const Position& other, FieldSet wanted) {
  if (wanted == 0) {
    values.release();
    is_record = has_ends = false;
    return true;
  }
  Scratch scratch;  // NOLINT: filled as far as it is read
  RecordWriter part(scratch.data(), other.form());
  part.add(other.record(), wanted);
  return set_record(part.finish());
}

void Position::add_end(const End& end) {
  const Record old = record();
  Scratch scratch;  // NOLINT: filled as far as it is read
  RecordWriter longer(scratch.data(), old.form());
  longer.add(old, old.fields());
  for (std::size_t i = 0; i < old.end_count(); ++i) longer.add(old.end(i));
  longer.add(end);
  if (!set_record(longer.finish(), Need::kPastTheCap)) {
    ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY),
            errmsg("there is no shared memory to note an update of a tracked row"),
            errhint("Call lss.flush first, and give /dev/shm more room."));
  }
}

// The record does not grow, so setting it cannot fail.
Position::Ended Position::settle_some_ends() {
  const Record old = record();
  Scratch scratch;  // NOLINT: filled as far as it is read
  RecordWriter settled(scratch.data(), old.form());
  settled.add(old, old.fields());
  Ended ended;
  for (std::size_t i = 0; i < old.end_count(); ++i) {
    End end = old.end(i);
    const XactStamp::Fate fate = end.by.settle();
    if (fate == XactStamp::Fate::kAborted) continue;
    (fate == XactStamp::Fate::kRunning ? ended.running : ended.done) |= end.fields;
    ended.has_own |= fate == XactStamp::Fate::kOwn;
    settled.add(end);
  }
  set_record(settled.finish());
  return ended;
}

FieldSet Position::fields_from(const Viewpoint& viewpoint) const {
  FieldSet shown = fields();
  for (std::size_t i = 0; has_ends && i < record().end_count(); ++i) {
    const End end = record().end(i);
    if (end.by.seen_from(viewpoint)) shown &= ~end.fields;
  }
  return shown;
}

}  // namespace lss
