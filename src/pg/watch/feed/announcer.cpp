#include "pg/watch/feed/announcer.h"

#include "pg/watch/feed/journal.h"

namespace lss {

Announcer::Announcer(const Tracking& tracking) {
  if (tracking.taps.empty()) return;
  for (const Tap& tap : tracking.taps) {
    Outlet& outlet = outlets_.emplace_back(Outlet{&tap, {}});
    for (std::size_t i = 0; i < tap.columns.size(); ++i) {
      outlet.fields[i] =
          static_cast<std::int8_t>(tracking.fields.field_of(tap.columns[i].column).value_or(-1));
    }
  }
  gate_ = summon(ServiceKind::kWatcher).gate;
}

void Announcer::prepare() {
  static std::uint64_t calls = 0;
  if (call_ == 0 && gate_.is_open()) {
    end_call();
    call_ = static_cast<CallNumber>(MyProcPid) << kCallBits |
            (++calls & ((CallNumber{1} << kCallBits) - 1));
    journal_length_ = journal_length();
    for (const Outlet& outlet : outlets_) note_open_call(outlet.tap->watch, call_);
  }
}

// Returns with the lock held, or false. Nothing can fail from then on.
bool Announcer::reserve(std::span<Report* const> reports) {
  if (reports.empty() || call_ == 0) return false;
  std::size_t room = watch::kTimeBytes;
  for (const Report* report : reports) {
    room += 16 + report->id.bytes().size() +
            (report->has_record() ? report->record_size : report->payload().size());
  }
  Channels& all = Channels::get();
  all.lock();
  bool has_room = gate_.is_open();
  for (Outlet& outlet : outlets_) {
    outlet.channel = all.find(outlet.tap->watch);
    has_room = has_room && outlet.channel != nullptr && outlet.channel->has_room();
    outlet.fragment = has_room ? new_fragment(call_, room) : InvalidDsaPointer;
    has_room = DsaPointerIsValid(outlet.fragment);
  }
  if (has_room) return true;
  all.unlock();
  for (const Outlet& outlet : outlets_) {
    if (DsaPointerIsValid(outlet.fragment)) dsa_free(shared_area(), outlet.fragment);
  }
  return false;
}

void Announcer::write(const Outlet& outlet, const Report& report, char*& at) {
  const Tap& tap = *outlet.tap;
  const FieldSet given = report.fields();
  watch::ColumnSet columns = 0;
  watch::for_each_column(tap.all_columns(), [&](int i) {
    if (outlet.fields[i] >= 0 && (given & field_bit(outlet.fields[i])) != 0)
      columns |= watch::column_bit(i);
  });
  if (columns == 0) return;
  watch::write_start(at, {watch::ChangeKind::kReport, tap.source, (columns & tap.positions) != 0},
                     report.id.bytes(), columns);
  watch::for_each_column(columns, [&](int i) {
    put_value(at, report.has_record() ? report.record().value(outlet.fields[i]) : report.payload());
  });
}

void Announcer::publish(std::span<Report* const> reports) {
  for (const Outlet& outlet : outlets_) {
    Fragment& fragment = *at<Fragment>(outlet.fragment);
    char* end = fragment.changes();
    watch::write_time(end, fragment.made);
    for (const Report* report : reports) {
      if (report->verdict == Report::Verdict::kAbsorbed) write(outlet, *report, end);
    }
    fragment.size = end - fragment.changes();
    if (fragment.size > watch::kTimeBytes) {
      outlet.channel->append(outlet.fragment);
    } else {
      dsa_free(shared_area(), outlet.fragment);
    }
  }
  Channels::get().unlock();
}

void Announcer::finish() {
  if (std::exchange(call_, 0) == 0) return;
  journal_length() == journal_length_ ? end_call() : wake(ServiceKind::kWatcher);
}

}  // namespace lss
