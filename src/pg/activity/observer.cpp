#include "pg/activity/observer.h"

#include "pg/jobs/tasks.h"
#include "pg/live/store/tracking.h"
#include "pg/postgis/geometry.h"

extern "C" {
#include "access/xact.h"
#include "catalog/pg_class.h"
#include "common/pg_prng.h"
#include "utils/lsyscache.h"
}

namespace lss {
namespace {

constexpr auto kRelaxed = std::memory_order_relaxed;
constexpr std::uint32_t kSampleEvery = 64;
// A row that no regular layer takes is a sign that the layers no longer fit.
constexpr std::int64_t kStrayWeight = 16;
// In case the request was lost, as with no slot for the launcher.
constexpr TimestampTz kAskAgain = 5 * USECS_PER_SEC;

Observer* observers = nullptr;

}  // namespace

Observer& Observer::of(const Attachment& attachment) {
  for (Observer* known = observers; known != nullptr; known = known->next_) {
    if (known->relid_ == attachment.relid && known->iv_ == attachment.iv) return *known;
  }
  auto* fresh = new (MemoryContextAlloc(TopTransactionContext, sizeof(Observer))) Observer();
  fresh->relid_ = attachment.relid;
  fresh->iv_ = attachment.iv;
  fresh->activity_ = &Activity::of(attachment.relid, attachment.iv);
  fresh->samples_ = !attachment.grid.is_fixed() && !is_tracked(attachment);
  fresh->settings_ = Settings::of(attachment);
  fresh->settings_.automatic &= auto_maintain && !attachment.grid.is_fixed() &&
                                get_rel_persistence(attachment.relid) != RELPERSISTENCE_TEMP;
  prepare_scheduling();
  fresh->next_ = observers;
  observers = fresh;
  return *fresh;
}

void Observer::note_arrival(Key key, const Attachment& attachment) {
  if (attachment.grid.is_fixed() || key == kNowhereKey) return;
  const Layout& layout = attachment.layout();
  if (!layout.layers().empty() && layout.find_main(layer_id(key)) == nullptr) ++strays_;
}

void Observer::sample(NullableDatum old_geom, NullableDatum geom, BlockNumber block) {
  const bool drawn = countdown_ <= 0;
  if (drawn) {
    // At random, lest the sample fall in with a pattern in the rows.
    const std::uint32_t gap = pg_prng_uint32(&pg_global_prng_state) % (2 * kSampleEvery);
    countdown_ = activity_->wants_steps() ? 1 : static_cast<int>(gap) + 1;
  }
  const Header from = peek_geometry(old_geom).header;
  const Header to = peek_geometry(geom).header;
  if (!from.boxed() || !to.boxed()) return;
  if (!TransactionIdIsValid(activity_->first_writer.load(kRelaxed))) {
    // A transaction has no id until it has written its first row.
    const TransactionId own = GetTopTransactionIdIfAny();
    activity_->first_writer.store(TransactionIdIsValid(own) ? own : ReadNextTransactionId(),
                                  kRelaxed);
  }
  if (drawn) activity_->add_step(displacement(from.box, to.box));
  if (is_followed(block)) activity_->follow(from.box, to.box);
}

void Observer::note_report(std::uint64_t object, NullableDatum geom) {
  reports_ += kSampledReportsEvery;
  const Header header = peek_geometry(geom).header;
  if (header.boxed()) activity_->add_position(static_cast<std::uint32_t>(object), header.box);
}

// Runs after the commit, where nothing may fail.
void Observer::post() const {
  Activity& activity = *activity_;
  const std::int64_t written = inserts_ + std::max(updates_, reports_);
  if (written == 0) return;
  if (updates_ > 0) activity.updates.fetch_add(updates_, kRelaxed);
  if (cell_changes_ > 0) activity.cell_changes.fetch_add(cell_changes_, kRelaxed);
  if (strays_ > 0) activity.strays.fetch_add(strays_, kRelaxed);
  const std::int64_t changes = activity.changes.fetch_add(written, kRelaxed) + written;
  if (!settings_.automatic) return;

  const std::int64_t enough = settings_.examine_changes > 0
                                  ? static_cast<std::int64_t>(settings_.examine_changes)
                                  : activity.enough_changes.load(kRelaxed);
  const bool urgent = changes + kStrayWeight * activity.strays.load(kRelaxed) >= enough;
  const TimestampTz now = GetCurrentTransactionStopTimestamp();
  std::atomic<TimestampTz>& asked = activity.asked[urgent ? 1 : 0];
  if (now - asked.load(kRelaxed) < kAskAgain) return;
  const TimestampTz at_latest =
      now + static_cast<TimestampTz>(settings_.examine_interval * USECS_PER_SEC);
  const TimestampTz due =
      urgent ? std::min(activity.not_before.load(kRelaxed), at_latest) : at_latest;
  if (schedule_task(TaskKind::kMaintain, relid_, due) == Scheduled::kWithLauncher) {
    asked.store(now, kRelaxed);
  }
}

void install_observer() {
  const auto on_event = [](XactEvent event, void* /*arg*/) {
    if (event == XACT_EVENT_COMMIT || event == XACT_EVENT_PREPARE) {
      for (const Observer* observer = observers; observer != nullptr; observer = observer->next_) {
        observer->post();
      }
    }
    if (event != XACT_EVENT_PRE_COMMIT && event != XACT_EVENT_PARALLEL_PRE_COMMIT &&
        event != XACT_EVENT_PRE_PREPARE) {
      observers = nullptr;
    }
  };
  RegisterXactCallback(on_event, nullptr);
}

}  // namespace lss
