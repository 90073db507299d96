#include "pg/maintenance/examine.h"

#include "core/tuning/costs.h"
#include "pg/activity/observer.h"
#include "pg/catalog/layouts.h"
#include "pg/catalog/settings.h"
#include "pg/live/store/tracking.h"
#include "pg/maintenance/extent.h"
#include "pg/maintenance/movable.h"
#include "pg/maintenance/page_reads.h"
#include "pg/maintenance/sampling.h"
#include "pg/storage/index_probe.h"

extern "C" {
#include "utils/timestamp.h"
}

namespace lss {
namespace {

// Fewer rows than this may be missing from a sample, and are cheap to look at one by one.
constexpr int kFewRows = 1000;
// Less than this share of the rows, with so many updates each, are not typical of the table.
constexpr double kFewMovers = 0.01;
constexpr double kManyMoves = 8;
// Examinations that writers set off take at most this share of the time.
constexpr double kTimeShare = 0.005;
constexpr TimestampTz kShortestPause = USECS_PER_SEC;
// While a layer is being set up or is young, another change must gain this many times as much.
constexpr double kCaution = 4;
// To fill a layer takes as many index writes as dozens of ordinary moves of its rows. So it is
// young until that has paid off: for as long as this many phases would last.
constexpr double kYouthPhases = 25;
// Rows keep their cells as they cross into other zones, so some are always on another layer than
// they would get. They are left there until they cost this many times `min_gain`.
constexpr double kSteadyTolerance = 4;

TimestampTz microseconds(double seconds) {
  return static_cast<TimestampTz>(seconds * USECS_PER_SEC);
}

KeyRange keys_of(LayerId id) {
  const Key base = Key{id} << kCellBits;
  return {base, id == 0 ? kTopKey : base + ((Key{1} << kCellBits) - 1)};
}

const char* describe(int dims, LayerId id) {
  const Layer layer = *lattice_layer(dims, id);
  const char* height =
      dims == 3 && !layer.axes[2].flat ? psprintf(", %g high,", layer.cell_size(2)) : "";
  return psprintf("%scells of %g%s every %g", layer.shifts > 1 ? "shifted " : "",
                  layer.cell_size(0), height, layer.stride(0));
}

const char* compare(const Estimate& before, const Estimate& after) {
  return psprintf(
      "a query reads %.0f rows in vain instead of %.0f, and %.1f%% of updates change cell instead "
      "of %.1f%%",
      after.candidates, before.candidates, 100 * after.changes, 100 * before.changes);
}

class Examiner {
 public:
  Examiner(Relation table, const Attachment& attachment, Pace pace)
      : table_(table),
        attachment_(attachment),
        patient_(pace == Pace::kPatient),
        settings_(Settings::of(attachment)),
        activity_(Activity::of(attachment.relid, attachment.iv)),
        history_(History::load(attachment.relid, attachment.iv)),
        layout_(load_layout(attachment.relid, attachment.iv, attachment.grid.dims())),
        movable_(obstacle_to_moves(table, attachment) == nullptr) {}

  Examination run() {
    take_activity();
    const TransactionId first_writer = activity_.first_writer.exchange(InvalidTransactionId);
    drawn_ = sample({.since = first_writer});
    take_motion(TransactionIdIsValid(first_writer));
    if (attachment_.grid.is_fixed()) {
      sweep_top();
    } else {
      paging_ = paging_of(table_, attachment_, drawn_.sample.rows);
      if (!drawn_.keys.empty()) model_.emplace(model_of(drawn_.sample));
      find_occupied();
      end_set_ups();
      reconsider_layout();
      tear_down();
      sweep_top();
      sweep_misplaced();
    }
    if (!movable_) result_.sweep.keys.clear();
    result_.sweep.find_blocks(table_, attachment_);
    refresh_extent(attachment_, drawn_.sample.boxes);
    conclude();
    return std::move(result_);
  }

 private:
  int dims() const { return attachment_.grid.dims(); }
  bool is_indexed() const { return OidIsValid(attachment_.index); }
  bool is_occupied(LayerId id) const { return std::ranges::find(occupied_, id) != occupied_.end(); }

  TableSample sample(const Sampling& how) const {
    return draw_sample(table_, attachment_.geom, attachment_.iv, attachment_.grid, how);
  }
  Model model_of(const Sample& sample) const {
    const History::Summary& known = history_.summary;
    return {sample, known.has_motion != 0 ? std::optional(known.motion) : std::nullopt,
            settings_.write_weight, paging_};
  }
  double sampled_share(LayerId id) const {
    const auto count = std::ranges::count(drawn_.keys, id, layer_id);
    return count == 0 ? 0 : static_cast<double>(count) / static_cast<double>(drawn_.keys.size());
  }

  void note(const char* action, std::optional<LayerId> layer, const char* reason) {
    result_.events.push_back({action, layer, std::nullopt, reason});
  }
  void enter(LayerId id, Phase phase) {
    std::erase_if(history_.layers, [id](const LayerState& state) { return state.id == id; });
    history_.layers.push_back(
        {now_, static_cast<float>(settings_.phase_changes * drawn_.sample.rows), id, phase});
  }

  // A phase is there for writers to take rows along, so it also ends when there are no writers.
  bool is_over(const LayerState& state) const {
    const bool idle = changes_ == 0 && now_ - state.since >= kShortestPause;
    return !patient_ || idle || state.changes_left <= 0 ||
           now_ - state.since >= microseconds(settings_.phase_time);
  }

  bool is_young(const LayerState& state) const {
    const double changes = -state.changes_left;
    return patient_ && state.phase == Phase::kNormal &&
           changes < kYouthPhases * settings_.phase_changes * drawn_.sample.rows &&
           now_ - state.since < microseconds(kYouthPhases * settings_.phase_time);
  }

  // Whether a layer in tear-down is still left to the writers.
  bool is_draining(const LayerState& state) const {
    return !is_over(state) && sampled_share(state.id) >= settings_.drain_share;
  }

  void take_activity() {
    changes_ = activity_.changes.exchange(0);
    activity_.strays = 0;
    for (std::atomic<TimestampTz>& asked : activity_.asked) asked = 0;
    // An absorbed report takes no row along; the flush will.
    if (is_tracked(attachment_)) return;
    for (LayerState& state : history_.layers) state.changes_left -= static_cast<float>(changes_);
  }

  // The rows that have moved since the last examination, as far as that is known. Reports leave no
  // trace in the table.
  std::optional<double> count_movers(bool knows_writers) {
    if (!is_tracked(attachment_))
      return knows_writers ? std::optional(drawn_.written * drawn_.sample.rows) : std::nullopt;
    const std::optional<int> sampled = activity_.take_objects_seen();
    if (!sampled || *sampled == 0) return std::nullopt;
    return *sampled * Observer::kSampledReportsEvery;
  }

  // The sample of moves is one of updates. If a few rows have had nearly all of those, it says
  // nothing about the others, whose cells would be chosen by it too.
  void take_motion(bool knows_writers) {
    const std::optional<double> movers = count_movers(knows_writers);
    if (movers) {
      const bool are_few = *movers < kFewMovers * drawn_.sample.rows;
      const bool are_busy = static_cast<double>(changes_) > kManyMoves * std::max(*movers, 1.0);
      if (are_few && are_busy) return activity_.forget_motion();
    }
    if (const std::optional<Motion> seen = activity_.motion()) {
      history_.summary.motion = *seen;
      history_.summary.has_motion = 1;
    }
    activity_.age();
  }

  void find_occupied() {
    for (const Key key : drawn_.keys) {
      if (lattice_spec(dims(), layer_id(key)) && !is_occupied(layer_id(key))) {
        occupied_.push_back(layer_id(key));
      }
    }
    for (const Layer& layer : indexed_layers(attachment_)) {
      const LayerId id = layer_id(layer.base);
      if (!is_occupied(id) && count_rows(table_, attachment_, keys_of(id), 1) > 0) {
        occupied_.push_back(id);
      }
    }
    std::ranges::sort(occupied_);
  }

  void end_set_ups() {
    for (LayerState& state : history_.layers) {
      if (state.phase != Phase::kSetUp) continue;
      if (!is_over(state)) {
        setting_up_ = true;
        continue;
      }
      state = {.since = now_, .id = state.id, .phase = Phase::kNormal};
      just_set_up_ = true;
      note("finish set-up", state.id, describe(dims(), state.id));
    }
  }

  // The layers that writers use; without a layout, as after a restore, those that hold rows.
  Vector<LayerId> present_layers() const {
    if (layout_.layers().empty()) return occupied_;
    Vector<LayerId> ids;
    for (const Layer& layer : layout_.main_layers()) ids.push_back(layer_id(layer.base));
    return ids;
  }

  bool is_sparse(LayerId id) {
    const LayerState* state = history_.find(id);
    if (state != nullptr && state->phase == Phase::kSetUp) return false;
    return (is_indexed() && !is_occupied(id)) || sampled_share(id) < settings_.min_share;
  }

  // A layout is fitted to its sample's accidents too. The gain must show on another sample as well.
  bool is_confirmed(const Layout& proposed, double min_gain) const {
    if (drawn_.sample.rows <= static_cast<double>(drawn_.keys.size())) return true;
    const TableSample second = sample({.seed = 1});
    if (second.keys.empty()) return false;
    const Model model = model_of(second.sample);
    return is_worthwhile(model.estimate(layout_), model.estimate(proposed), min_gain / 2);
  }

  void reconsider_layout() {
    const Vector<LayerId> present = present_layers();
    if (!model_) {
      if (!setting_up_ && occupied_.empty() && !present.empty()) {
        adopt(Layout(dims()), "the table has no rows to place");
      }
      return;
    }
    const Layout proposed = propose_layout(*model_, present, settings_.thresholds());
    const Estimate before =
        layout_.layers().empty() ? model_->estimate(drawn_.keys) : model_->estimate(layout_);
    const Estimate after = model_->estimate(proposed);
    const bool has_young = std::ranges::any_of(
        history_.layers, [&](const LayerState& state) { return is_young(state); });
    const double min_gain = settings_.min_gain * (setting_up_ || has_young ? kCaution : 1);
    const auto goes_for_few_rows = [&](LayerId id) {
      return proposed.find_main(id) == nullptr && is_sparse(id);
    };
    if (layout_.layers().empty() && !present.empty()) {
      if (!proposed.layers().empty()) adopt(proposed, "no layout was stored, as after a restore");
    } else if (is_worthwhile(before, after, min_gain) && is_confirmed(proposed, min_gain)) {
      adopt(proposed, compare(before, after));
    } else if (std::ranges::any_of(present, goes_for_few_rows)) {
      adopt(proposed, "a layer holds too few rows");
    } else if (static_cast<double>(present.size()) > settings_.max_layers) {
      adopt(proposed, "there are more layers than max_layers");
    }
  }

  void adopt(const Layout& proposed, const char* reason) {
    const std::size_t events = result_.events.size();
    for (const Layer& layer : proposed.main_layers()) {
      const LayerId id = layer_id(layer.base);
      if (layout_.find_main(id) != nullptr) continue;
      enter(id, Phase::kSetUp);
      setting_up_ = true;
      note("add layer", id, psprintf("%s: %s", describe(dims(), id), reason));
    }
    for (const Layer& layer : layout_.main_layers()) {
      const LayerId id = layer_id(layer.base);
      if (proposed.find_main(id) != nullptr) continue;
      enter(id, Phase::kTearDown);
      note("tear down layer", id, psprintf("%s: %s", describe(dims(), id), reason));
    }
    if (result_.events.size() == events) note("redraw zones", std::nullopt, reason);
    layout_ = proposed;
    adopted_ = true;
    store_layout(attachment_.relid, attachment_.iv, layout_);
  }

  void add_to_sweep(const KeyRange& keys, const char* source) {
    result_.sweep.keys.push_back(keys);
    const char* others = result_.sweep_reason;
    result_.sweep_reason = others == nullptr ? source : psprintf("%s; %s", others, source);
  }

  void tear_down() {
    for (const LayerId id : occupied_) {
      const LayerState* state = history_.find(id);
      if (layout_.find(id) != nullptr || (state != nullptr && state->phase == Phase::kTearDown)) {
        continue;
      }
      enter(id, Phase::kTearDown);
      note("tear down layer", id,
           psprintf("%s: it holds rows, but takes no new ones", describe(dims(), id)));
    }
    std::erase_if(history_.layers, [&](const LayerState& state) {
      if (state.phase != Phase::kTearDown) return layout_.find_main(state.id) == nullptr;
      if (!is_occupied(state.id)) {
        note("drop layer", state.id, psprintf("%s: it is empty", describe(dims(), state.id)));
        return true;
      }
      if (is_draining(state)) {
        tearing_down_ = true;
      } else if (layout_.find(state.id) != nullptr) {
        return true;  // it stays as a spare layer, and is emptied as one
      } else if (!patient_ || is_worth_emptying(state.id)) {
        tearing_down_ = true;
        add_to_sweep(keys_of(state.id), psprintf("layer %d is being torn down", state.id));
      }
      return false;
    });
  }

  // Users can notice a move, so rows stay on an old layer unless they cost queries `min_gain`.
  bool is_worth_emptying(LayerId id) const {
    if (!model_) return true;
    Vector<Key> moved = drawn_.keys;
    for (std::size_t row = 0; row < moved.size(); ++row) {
      if (layer_id(moved[row]) == id) moved[row] = wanted_key(row);
    }
    const Estimate before = model_->estimate(drawn_.keys);
    const double unsampled = before.part(id).share == 0 ? model_->layer_cost() : 0;
    return before.read_cost + unsampled - model_->estimate(moved).read_cost > settings_.min_gain;
  }

  Key wanted_key(std::size_t row) const {
    const Box& box = drawn_.sample.boxes[row];
    return attachment_.grid.is_fixed() ? attachment_.grid.place(box) : layout_.place(box);
  }

  // Whether it is worth looking among these keys for rows that belong elsewhere.
  bool may_hold_strays(const KeyRange& keys) const {
    const auto holds = [&](Key key) { return keys.lo <= key && key <= keys.hi; };
    bool sampled = false;
    for (std::size_t row = 0; row < drawn_.keys.size(); ++row) {
      sampled |= holds(drawn_.keys[row]) && !holds(wanted_key(row));
    }
    if (!is_indexed()) return sampled;
    // A handful of rows are left to their writers. Below the top, they also cost a layer's search.
    const double searching = keys.lo == keys.hi ? 0 : costs::kLayer;
    const int rows = count_rows(table_, attachment_, keys, kFewRows);
    const bool matter = !patient_ || rows == kFewRows ||
                        searching + rows * costs::kCandidate > settings_.min_gain * costs::kQuery;
    return matter && (sampled || (rows > 0 && rows < kFewRows));
  }

  // Every query reads the top layer, and much of a spare one, so their rows do not wait. A spare
  // layer that has just been a main one still has a phase, and is no worse than it was.
  void sweep_top() {
    const KeyRange top{attachment_.grid.top(), attachment_.grid.top()};
    if (drawn_.empties_on_top || may_hold_strays(top)) {
      add_to_sweep(top, "rows on the top layer fit a cell");
    }
    for (const LayerId id : occupied_) {
      const bool spare = layout_.find(id) != nullptr && layout_.find_main(id) == nullptr;
      if (spare && history_.find(id) == nullptr && may_hold_strays(keys_of(id))) {
        add_to_sweep(keys_of(id), psprintf("rows on spare layer %d fit a smaller cell", id));
      }
    }
  }

  // Rows on a layer that stays, in a place or of a size that now calls for another.
  void sweep_misplaced() {
    if (!model_ || layout_.main_layers().size() < 2 || (patient_ && setting_up_)) return;
    Vector<Key> as_is = drawn_.keys;
    for (std::size_t row = 0; row < as_is.size(); ++row) {
      if (layout_.find_main(layer_id(as_is[row])) == nullptr) as_is[row] = wanted_key(row);
    }
    const Estimate before = model_->estimate(as_is);
    const Estimate after = model_->estimate(layout_);
    const double tolerance = adopted_ || just_set_up_ ? 0.25 : patient_ ? kSteadyTolerance : 1;
    if (!is_worthwhile(before, after, tolerance * settings_.min_gain)) return;
    result_.sweep.keys.clear();
    add_to_sweep({kMinKey, kMaxKey},
                 psprintf("on the layers of their zones, %s", compare(before, after)));
  }

  void conclude() {
    History::Summary& summary = history_.summary;
    summary.examined = now_;
    if (!result_.events.empty()) summary.changed = now_;
    history_.store(attachment_.relid, attachment_.iv);
    log_events(attachment_.relid, attachment_.iv, result_.events);

    const TimestampTz end = GetCurrentTimestamp();
    const auto budget = static_cast<TimestampTz>(static_cast<double>(end - now_) / kTimeShare);
    activity_.not_before =
        end + std::max(kShortestPause, std::min(budget, since_change() + budget / 8));
    activity_.enough_changes =
        std::max<std::int64_t>(kFewRows, static_cast<std::int64_t>(drawn_.sample.rows / 2));
    if (std::ranges::count(history_.layers, Phase::kSetUp, &LayerState::phase) > 0 ||
        (tearing_down_ && movable_)) {
      result_.again = end + std::min(std::max(2 * kShortestPause, since_change()),
                                     microseconds(settings_.examine_interval));
    }
  }

  // Examinations come ever more rarely after a change.
  TimestampTz since_change() const { return now_ - history_.summary.changed; }

  Relation table_;
  const Attachment& attachment_;
  bool patient_;
  Settings settings_;
  Activity& activity_;
  History history_;
  Layout layout_;
  bool movable_;
  TimestampTz now_ = GetCurrentTimestamp();

  std::int64_t changes_ = 0;
  TableSample drawn_;
  Paging paging_;
  std::optional<Model> model_;
  Vector<LayerId> occupied_;  // the layers below the top that hold rows
  bool setting_up_ = false;
  bool just_set_up_ = false;
  bool tearing_down_ = false;  // not counting a layer whose rows are left where they are
  bool adopted_ = false;
  Examination result_;
};

}  // namespace

Layout first_layout(Relation table, AttrNumber geom, AttrNumber iv, int dims, bool sorted) {
  const TableSample drawn = draw_sample(table, geom, iv, Grid(dims));
  if (drawn.keys.empty()) return Layout(dims);
  const Model model(drawn.sample, std::nullopt, Settings().write_weight,
                    paging_after_rewrite(table, drawn.sample.rows, sorted));
  Layout layout = propose_layout(model, {}, Thresholds());
  Vector<Event> events;
  for (const Layer& layer : layout.main_layers()) {
    const LayerId id = layer_id(layer.base);
    events.push_back({"add layer", id, std::nullopt,
                      psprintf("%s: chosen for the rows that the table had when it was attached",
                               describe(dims, id))});
  }
  log_events(RelationGetRelid(table), iv, events);
  return layout;
}

Event Examination::sweep_event() const {
  const char* held = sweep.skipped == 0 ? ""
                                        : psprintf(" (%lld more were in use)",
                                                   static_cast<long long>(sweep.skipped));
  return {"move rows", std::nullopt, sweep.moved, psprintf("%s%s", sweep_reason, held)};
}

Examination examine(Relation table, const Attachment& attachment, Pace pace) {
  return Examiner(table, attachment, pace).run();
}

}  // namespace lss
