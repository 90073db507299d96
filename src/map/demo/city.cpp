#include "map/demo/city.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <utility>

#include "map/demo/streets.h"

namespace lssmap::demo {
namespace {

// Speeds are about three times those of life, so that the whole city is seen to move.
constexpr int kTaxis = 90;
constexpr int kDrones = 16;
constexpr std::size_t kRiders = 9;
constexpr double kTaxiSpeed = 32;
constexpr double kDroneSpeed = 55;
constexpr double kBikeSpeed = 13;
constexpr double kPlannedSeconds = 60;  // a taxi's course always reaches this far ahead
constexpr double kRideSeconds = 25;
constexpr double kHailSeconds = 4;  // for which a rider waits before calling a taxi

constexpr const char* kTables = R"(
  CREATE TABLE land (id serial PRIMARY KEY, name text, color text, geom geometry(Polygon));
  CREATE TABLE streets (id serial PRIMARY KEY, name text, color text, geom geometry(LineString));
  CREATE TABLE zones (name text PRIMARY KEY, color text, geom geometry(Polygon));
  CREATE TABLE bikes (id integer PRIMARY KEY, geom geometry(Point)) WITH (fillfactor = 80);
  CREATE TABLE riders (id integer PRIMARY KEY, since timestamptz DEFAULT now(), geom geometry(Point));
  CREATE TABLE taxis (
    id integer PRIMARY KEY, free boolean, route geometry(LineStringM),
    color text GENERATED ALWAYS AS (CASE WHEN NOT free THEN '#a8863f' END) STORED
  ) WITH (fillfactor = 50);
  CREATE TABLE drones (
    id integer PRIMARY KEY, geom geometry(Point), speed real, heading real, seen_at timestamptz,
    course geometry GENERATED ALWAYS AS (lss.course(geom, speed, heading, seen_at, '2 minutes')) STORED
  ) WITH (fillfactor = 80))";

constexpr const char* kWatches = R"(
  SELECT lss.attach('bikes'), lss.attach('taxis'), lss.attach('drones', 'course');
  SELECT lss.track('bikes');
  ANALYZE;
  SELECT lss.watch_within('in_zone', 'taxis', 'zones', a_course => 'route');
  SELECT lss.watch_within('too_close', 'drones', 'drones', distance => 300, a_course => 'course', b_course => 'course');
  SELECT lss.watch_nearest('best_taxi', 'riders', 'taxis', b_course => 'route', b_where => 'free'))";

constexpr const char* kLayout =
    "layer=land.geom&layer=streets.geom&layer=zones.geom&layer=bikes_live.geom&layer=taxis.route"
    "&layer=drones.course&layer=riders.geom&layer=watch:in_zone&layer=watch:too_close"
    "&layer=watch:best_taxi";

struct Stop {
  int corner;
  double time;
};

struct Taxi {
  std::vector<Stop> plan;  // from the corner that it passed last
  int rider = -1;          // whom it is fetching
  double fetches_at = 0;
  double busy_until = 0;
  bool is_changed = true;
};

struct Bike {
  Stop from;
  Stop to;
};

struct Drone {
  Point goal;
  double arrives = 0;
};

std::string point_text(Point p) { return fmt::format("POINT({:.1f} {:.1f})", p.x, p.y); }

class City final : public Show {
 public:
  explicit City(int bikes) : taxis_(kTaxis), drones_(kDrones), bikes_(bikes) {}

  std::string set_up(bench::Connection& db, double now) override {
    db.run(kTables);
    insert(db, "land", Streets::land());
    insert(db, "streets", streets_.lines());
    insert(db, "zones", Streets::zones());
    db.run("ALTER TABLE streets DROP name; ALTER TABLE zones DROP color");
    for (Taxi& taxi : taxis_)
      taxi.plan = {{streets_.any_corner(random_), now - random_.uniform(0, 5)}};
    for (Drone& drone : drones_) drone = {streets_.place(streets_.any_corner(random_)), now};
    for (Bike& bike : bikes_)
      bike.from = bike.to = {streets_.any_corner(random_), now - random_.uniform(0, 30)};
    drive_taxis(db, now);
    fly_drones(db, now);
    db.run_once("INSERT INTO bikes SELECT id, geom FROM unnest($1::int[], $2::text[]) u (id, geom)",
                ride_bikes(now));
    db.run(kWatches);
    return kLayout;
  }

  void advance(bench::Connection& db, double now) override {
    serve_riders(db, now);
    drive_taxis(db, now);
    fly_drones(db, now);
    db.run_once("SELECT lss.report('bikes', $1::int[], $2::text[])", ride_bikes(now));
  }

 private:
  static void insert(bench::Connection& db, const char* table,
                     const std::vector<Feature>& features) {
    TextArray names;
    TextArray colours;
    TextArray shapes;
    for (const Feature& feature : features) {
      names.add(feature.name);
      colours.add(feature.colour);
      shapes.add(feature.wkt);
    }
    db.run_once(fmt::format("INSERT INTO {} (name, color, geom) SELECT nullif(n, ''), c, g"
                            " FROM unnest($1::text[], $2::text[], $3::text[]) u (n, c, g)",
                            table),
                {names.text(), colours.text(), shapes.text()});
  }

  [[nodiscard]] Stop stop_after(const Stop& last, int corner, double speed) const {
    return {corner,
            last.time + distance(streets_.place(last.corner), streets_.place(corner)) / speed};
  }

  void plan_on(Taxi& taxi, int goal) {
    const double speed = kTaxiSpeed * random_.uniform(0.8, 1.2);
    for (const int corner : streets_.route(taxi.plan.back().corner, goal)) {
      taxi.plan.push_back(stop_after(taxi.plan.back(), corner, speed));
    }
    taxi.is_changed = true;
  }

  // The dispatcher reads the watch: a rider is fetched by the taxi that it names.
  void serve_riders(bench::Connection& db, double now) {
    if (riders_.size() < kRiders) {
      const Stop& rider = riders_[++last_rider_] = {streets_.any_corner(random_), now};
      db.run_once("INSERT INTO riders (id, geom) VALUES ($1, $2::text)",
                  {std::to_string(last_rider_), point_text(streets_.place(rider.corner))});
    }
    const bench::Result pairs = db.run("SELECT a, b FROM best_taxi");
    for (int row = 0; row < pairs.rows(); ++row) {
      const auto rider = riders_.find(static_cast<int>(pairs.number(row, 0)));
      Taxi& taxi = taxis_.at(static_cast<std::size_t>(pairs.number(row, 1)) - 1);
      if (rider == riders_.end() || now < rider->second.time + kHailSeconds || taxi.rider >= 0 ||
          taxi.busy_until > 0)
        continue;
      taxi.rider = rider->first;
      // It keeps to its plan as far as the next corner.
      const auto next = std::ranges::upper_bound(taxi.plan, now + 1, {}, &Stop::time);
      if (next != taxi.plan.end()) taxi.plan.erase(next + 1, taxi.plan.end());
      plan_on(taxi, rider->second.corner);
      taxi.fetches_at = taxi.plan.back().time;
    }
  }

  void drive_taxis(bench::Connection& db, double now) {
    TextArray ids;
    TextArray free;
    TextArray routes;
    for (std::size_t i = 0; i < taxis_.size(); ++i) {
      Taxi& taxi = taxis_[i];
      if (taxi.rider >= 0 && now >= taxi.fetches_at && riders_.erase(taxi.rider) > 0) {
        db.run_once("DELETE FROM riders WHERE id = $1", {std::to_string(taxi.rider)});
        taxi.busy_until = now + kRideSeconds;
        taxi.is_changed = true;
      } else if (taxi.busy_until > 0 && now >= taxi.busy_until) {
        taxi.busy_until = 0;
        taxi.is_changed = true;
      }
      if (!riders_.contains(taxi.rider)) taxi.rider = -1;
      while (taxi.plan.back().time < now + kPlannedSeconds)
        plan_on(taxi, streets_.any_corner(random_));
      if (!std::exchange(taxi.is_changed, false)) continue;

      taxi.plan.erase(taxi.plan.begin(),
                      std::ranges::upper_bound(taxi.plan, now, {}, &Stop::time) - 1);
      std::string route;
      for (const Stop& stop : taxi.plan) {
        const Point p = streets_.place(stop.corner);
        route +=
            fmt::format("{}{:.1f} {:.1f} {:.3f}", route.empty() ? "" : ",", p.x, p.y, stop.time);
      }
      ids.add(std::to_string(i + 1));
      free.add(taxi.busy_until > 0 ? "false" : "true");
      routes.add("LINESTRING M (" + route + ')');
    }
    if (ids.is_empty()) return;
    db.run_once(
        "INSERT INTO taxis SELECT * FROM unnest($1::int[], $2::boolean[], $3::text[])"
        " ON CONFLICT (id) DO UPDATE SET free = excluded.free, route = excluded.route",
        {ids.text(), free.text(), routes.text()});
  }

  // A drone reports only when it turns.
  void fly_drones(bench::Connection& db, double now) {
    for (std::size_t i = 0; i < drones_.size(); ++i) {
      Drone& drone = drones_[i];
      if (now < drone.arrives) continue;
      const Point goal = streets_.place(streets_.any_corner(random_));
      const double heading =
          std::atan2(goal.x - drone.goal.x, goal.y - drone.goal.y) * 180 / std::numbers::pi;
      db.run_once(
          "INSERT INTO drones VALUES ($1, $2::text, $3, $4, to_timestamp($5)) ON CONFLICT (id) DO "
          "UPDATE"
          " SET (geom, heading, seen_at) = (excluded.geom, excluded.heading, excluded.seen_at)",
          {std::to_string(i + 1), point_text(drone.goal), std::to_string(kDroneSpeed),
           std::to_string(std::fmod(heading + 360, 360)), std::to_string(drone.arrives)});
      drone = {goal, drone.arrives + distance(drone.goal, goal) / kDroneSpeed};
    }
  }

  // Returns the arrays of their ids and positions.
  std::vector<std::string> ride_bikes(double now) {
    TextArray ids;
    TextArray places;
    for (std::size_t i = 0; i < bikes_.size(); ++i) {
      Bike& bike = bikes_[i];
      while (bike.to.time <= now) {
        const std::vector<int>& ways = streets_.neighbours(bike.to.corner);
        std::size_t way = random_.below(ways.size());
        if (ways[way] == bike.from.corner) way = (way + 1) % ways.size();
        bike = {bike.to, stop_after(bike.to, ways[way], kBikeSpeed * random_.uniform(0.7, 1.3))};
      }
      const double share = (now - bike.from.time) / (bike.to.time - bike.from.time);
      const Point from = streets_.place(bike.from.corner);
      const Point to = streets_.place(bike.to.corner);
      ids.add(std::to_string(i + 1));
      places.add(point_text({std::lerp(from.x, to.x, share), std::lerp(from.y, to.y, share)}));
    }
    return {ids.text(), places.text()};
  }

  stdw::Random random_{1};
  Streets streets_{random_};
  std::vector<Taxi> taxis_;
  std::vector<Drone> drones_;
  std::vector<Bike> bikes_;
  std::map<int, Stop> riders_;  // where each waits, and since when
  int last_rider_ = 0;
};

}  // namespace

std::unique_ptr<Show> make_city(int bikes) { return std::make_unique<City>(bikes); }

}  // namespace lssmap::demo
