#include "map/demo/player.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "map/box.h"
#include "stdw/error.h"

namespace lssmap::demo {
namespace {

constexpr double kUsualStepSeconds = 2;  // how long the usual gap between two reports is played
constexpr double kLongestGap = 20;       // usual gaps; an object that is silent for longer leaves
constexpr double kLongestLull = 2;       // usual gaps; a silence of the whole feed is cut to this
constexpr double kLingerSeconds = 2;     // after an object's last report
constexpr double kCourseSeconds = 30;
constexpr int kCourseVertices = 24;
constexpr std::size_t kTrackVertices = 100'000;
constexpr double kMetresPerDegree = 111'000;

struct Report {
  stdw::Fix fix;
  double radius = 0;
  double plays_at = 0;           // seconds into a round
  const Report* next = nullptr;  // of its object, if it gets there without a break
};

double median(std::vector<double> values, double otherwise) {
  if (values.empty()) return otherwise;
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

class Player final : public Show {
 public:
  Player(const stdw::Feed& feed, const stdw::Fixes& fixes, std::vector<Fence> fences,
         const PlayOptions& options)
      : ids_(feed.objects),
        fences_(std::move(fences)),
        srid_(fixes.srid),
        has_discs_(feed.has_radius()),
        unit_(fixes.degrees ? kMetresPerDegree : 1) {
    std::map<std::uint32_t, double> radii;  // by line
    for (const stdw::FeedReport& report : feed.reports) {
      if (report.radius > 0) radii[report.line] = report.radius;
    }
    for (const stdw::Fix& fix : fixes.all) {
      if (options.from && fix.at.time < *options.from) continue;
      reports_.push_back({fix, radii.contains(fix.line) ? radii[fix.line] : 0});
    }
    if (reports_.empty()) throw stdw::Error("--from: the feed ends before that time");
    schedule(options.rate, fixes.degrees);
    frame_view(fixes.degrees);
    const double span = std::max(view_.width(), view_.height()) * unit_;
    // About a two-hundredth of the view, in one digit.
    distance_ =
        options.distance.value_or(has_discs_ ? 0 : std::stod(fmt::format("{:.0e}", span / 200)));
  }

  std::string set_up(bench::Connection& db, double now) override {
    db.run(fmt::format(R"(
        CREATE TABLE objects (
          id text PRIMARY KEY, reported_at timestamptz, moving boolean, {1} geometry({2}, {0})
        ) WITH (fillfactor = 50);
        CREATE TABLE tracks (part serial PRIMARY KEY, object text, geom geometry(LineString, {0}));
        SELECT lss.attach('objects');
        SELECT lss.watch_within('too_close', 'objects', 'objects', distance => {3},
          a_where => 'moving', b_where => 'moving', a_{4} => '{1}', b_{4} => '{1}'))",
                       srid_, column(), has_discs_ ? "Geometry" : "LineStringM", distance_,
                       has_discs_ ? "col" : "course"));
    insert_tracks(db);
    if (!fences_.empty()) insert_fences(db);
    round_began_ = now;
    fmt::print(stderr,
               "Playing {} reports at {:.0f} times their pace, in rounds of {:.0f} seconds.\n",
               reports_.size(), rate_, reports_.back().plays_at + kLingerSeconds);
    return fmt::format("{}layer=tracks.geom&layer=objects.{}&layer=watch:too_close&view={}",
                       fences_.empty() ? "" : "layer=zones.geom&layer=watch:in_zone&", column(),
                       view_text());
  }

  void advance(bench::Connection& db, double now) override {
    if (played_ == reports_.size() && present_.empty()) {
      played_ = 0;
      round_began_ = now;
    }
    const double time = now - round_began_;
    std::map<std::uint32_t, const Report*> changed;
    for (; played_ < reports_.size() && reports_[played_].plays_at <= time; ++played_) {
      const Report& report = reports_[played_];
      changed[report.fix.object] = present_[report.fix.object] = &report;
    }
    TextArray ids;
    TextArray times;
    TextArray shapes;
    TextArray radii;
    TextArray moving;  // ships that are moored side by side are not too close
    for (const auto& [object, report] : has_discs_ ? present_ : changed) {
      const Report& next = report->next != nullptr ? *report->next : *report;
      const double share = next.plays_at > report->plays_at
                               ? (time - report->plays_at) / (next.plays_at - report->plays_at)
                               : 0;
      const stdw::Vertex& at = report->fix.at;
      ids.add(ids_[object]);
      const double leg = std::hypot(next.fix.at.x - at.x, next.fix.at.y - at.y) * unit_;
      moving.add(leg >= distance_ / 4 ? "true" : "false");
      times.add(fmt::format("{}", at.time));
      shapes.add(has_discs_ ? fmt::format("POINT({} {})", std::lerp(at.x, next.fix.at.x, share),
                                          std::lerp(at.y, next.fix.at.y, share))
                            : course_from(*report));
      radii.add(fmt::format("{}", std::lerp(report->radius, next.radius, share)));
    }
    if (!ids.is_empty()) {
      db.run_once(fmt::format(R"(
          INSERT INTO objects
          SELECT id, to_timestamp(time), moving, CASE WHEN r > 0 THEN ST_Buffer(g, r) ELSE g END
          FROM unnest($1::text[], $2::float8[], $3::text[], $4::float8[], $5::boolean[])
               u (id, time, wkt, r, moving), ST_GeomFromText(wkt, {0}) g
          ON CONFLICT (id) DO UPDATE
          SET (reported_at, moving, {1}) = (excluded.reported_at, excluded.moving, excluded.{1}))",
                              srid_, column()),
                  {ids.text(), times.text(), shapes.text(), radii.text(), moving.text()});
    }
    remove_silent(db, time);
  }

 private:
  [[nodiscard]] const char* column() const { return has_discs_ ? "geom" : "course"; }

  // A layout is a query string, in which a plus would be a space.
  [[nodiscard]] std::string view_text() const {
    return fmt::format("{:f},{:f},{:f},{:f}", view_.x0, view_.y0, view_.x1, view_.y1);
  }

  void schedule(std::optional<double> rate, bool degrees) {
    std::vector<Report*> latest(ids_.size());
    std::vector<double> gaps;
    for (Report& report : reports_) {
      if (Report* before = std::exchange(latest[report.fix.object], &report)) {
        before->next = &report;
        gaps.push_back(report.fix.at.time - before->fix.at.time);
      }
    }
    const double usual = median(std::move(gaps), kUsualStepSeconds);
    rate_ = rate.value_or(std::max(1.0, usual / kUsualStepSeconds));
    for (std::size_t i = 0; i < reports_.size(); ++i) {
      Report& report = reports_[i];
      const stdw::Vertex& at = report.fix.at;
      if (i > 0) {
        const Report& before = reports_[i - 1];
        report.plays_at =
            before.plays_at + std::min(at.time - before.fix.at.time, kLongestLull * usual) / rate_;
      }
      if (report.next == nullptr) continue;
      const stdw::Vertex& to = report.next->fix.at;
      if (to.time - at.time > kLongestGap * usual || (degrees && std::abs(to.x - at.x) > 180))
        report.next = nullptr;
    }
  }

  // Around all but the strays.
  void frame_view(bool degrees) {
    const auto range = [&](double stdw::Vertex::*axis) {
      std::vector<double> values;
      for (const Report& report : reports_) values.push_back(report.fix.at.*axis);
      std::sort(values.begin(), values.end());
      const std::size_t strays = values.size() / 40;
      return std::pair(values[strays], values[values.size() - 1 - strays]);
    };
    const auto [x0, x1] = range(&stdw::Vertex::x);
    const auto [y0, y1] = range(&stdw::Vertex::y);
    const double least = degrees ? 0.001 : 1;
    view_ = Box{x0 - least, y0 - least, x1 + least, y1 + least}.widened(0.05);
  }

  [[nodiscard]] std::string course_from(const Report& first) const {
    std::string text;
    double last_time = 0;
    const auto add = [&](const Report& report, double time) {
      last_time = std::max(round_began_ + time, last_time + 0.002);
      text += fmt::format("{}{} {} {:.3f}", text.empty() ? "" : ",", report.fix.at.x,
                          report.fix.at.y, last_time);
    };
    const Report* report = &first;
    add(first, first.plays_at);
    for (int count = 1; report->next != nullptr && count < kCourseVertices &&
                        report->plays_at < first.plays_at + kCourseSeconds;
         ++count) {
      report = report->next;
      add(*report, report->plays_at);
    }
    add(*report, report->plays_at + 2 * kLingerSeconds);
    return "LINESTRING M (" + text + ')';
  }

  void remove_silent(bench::Connection& db, double time) {
    TextArray ids;
    std::erase_if(present_, [&](const auto& entry) {
      const bool is_gone =
          entry.second->next == nullptr && time > entry.second->plays_at + kLingerSeconds;
      if (is_gone) ids.add(ids_[entry.first]);
      return is_gone;
    });
    if (!ids.is_empty())
      db.run_once("DELETE FROM objects WHERE id = ANY ($1::text[])", {ids.text()});
  }

  // Where the objects go in the whole feed, as a backdrop. A long feed is thinned.
  void insert_tracks(bench::Connection& db) const {
    const std::size_t stride = 1 + reports_.size() / kTrackVertices;
    std::vector<bool> is_drawn(reports_.size());
    TextArray ids;
    TextArray lines;
    for (const Report& first : reports_) {
      if (is_drawn[&first - reports_.data()] || first.next == nullptr) continue;
      std::string text;
      std::size_t count = 0;
      for (const Report* report = &first; report != nullptr; report = report->next) {
        is_drawn[report - reports_.data()] = true;
        if (count++ % stride == 0 || report->next == nullptr)
          text +=
              fmt::format("{}{} {}", text.empty() ? "" : ",", report->fix.at.x, report->fix.at.y);
      }
      ids.add(ids_[first.fix.object]);
      lines.add("LINESTRING(" + text + ')');
    }
    db.run_once(
        "INSERT INTO tracks (object, geom) SELECT id, ST_GeomFromText(wkt, $3) FROM "
        "unnest($1::text[], $2::text[]) u (id, wkt)",
        {ids.text(), lines.text(), std::to_string(srid_)});
  }

  void insert_fences(bench::Connection& db) const {
    TextArray names;
    TextArray shapes;
    for (const Fence& fence : fences_) {
      names.add(fence.name);
      shapes.add(fence.geometry);
    }
    db.run(fmt::format("CREATE TABLE zones (name text PRIMARY KEY, geom geometry(Geometry, {}))",
                       srid_));
    db.run_once("INSERT INTO zones SELECT * FROM unnest($1::text[], $2::text[])",
                {names.text(), shapes.text()});
    db.run(fmt::format("SELECT lss.watch_within('in_zone', 'objects', 'zones'{})",
                       has_discs_ ? "" : ", a_course => 'course'"));
  }

  std::vector<std::string> ids_;
  std::vector<Fence> fences_;
  int srid_;
  bool has_discs_;
  double unit_;                  // of x and y, in those of a watch's distance
  std::vector<Report> reports_;  // in time order
  double rate_ = 1;
  double distance_ = 0;
  Box view_;
  double round_began_ = 0;
  std::size_t played_ = 0;
  std::map<std::uint32_t, const Report*> present_;  // each object's latest report
};

}  // namespace

std::unique_ptr<Show> make_player(const stdw::Feed& feed, const stdw::Fixes& fixes,
                                  std::vector<Fence> fences, const PlayOptions& options) {
  return std::make_unique<Player>(feed, fixes, std::move(fences), options);
}

}  // namespace lssmap::demo
