#include "pg/maintenance/move_counter.h"

#include "pg/activity/observer.h"
#include "pg/write/moves.h"

namespace lss {
namespace {

class MoveCounter final : public MoveListener {
 public:
  explicit MoveCounter(const Attachment& attachment) : attachment_(attachment) {}

  void on_row(const RowMove& move) override {
    if (move.old_row == nullptr) {
      observer().note_insert(move.key, attachment_);
    } else {
      observer().note_update(move.old_key, move.key, move.from, move.to,
                             ItemPointerGetBlockNumberNoCheck(&move.old_row->tts_tid), attachment_);
    }
  }

  void on_reports(std::span<const Report> reports) override {
    for (const Report& report : reports) {
      const std::uint64_t object = report.id.hash();
      if (Observer::is_sampled(object)) observer().note_report(object, report.geometry);
    }
  }

 private:
  // Most single reports are not sampled, and are spared setting one up.
  Observer& observer() {
    if (observer_ == nullptr) observer_ = &Observer::of(attachment_);
    return *observer_;
  }

  const Attachment& attachment_;
  Observer* observer_ = nullptr;
};

}  // namespace

void install_move_counter() {
  install_observer();
  listen_to_moves([](const Attachment& attachment, WritePath /*path*/) -> MoveListener* {
    return make<MoveCounter>(attachment);
  });
}

}  // namespace lss
