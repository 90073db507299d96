// lss.course and lss.position_at.
#include "pg/base/boundary.h"

#include "core/course/reckoning.h"
#include "pg/postgis/courses.h"
#include "pg/postgis/geometry.h"
#include "pg/postgis/reference_systems.h"

extern "C" {
#include "utils/timestamp.h"
}

namespace lss {
namespace {

enum Argument { kPoint, kSpeed, kHeading, kAt, kHorizon, kClimb };

constexpr int kMaxHorizonYears = 100;
constexpr std::int64_t kMicrosecondsPerYear = SECS_PER_YEAR * USECS_PER_SEC;

// As extract(epoch from horizon) has it, since the calendar depends on the time zone.
std::int64_t horizon_microseconds(const Interval& horizon) {
  const __int128 days = __int128{horizon.month % MONTHS_PER_YEAR} * DAYS_PER_MONTH + horizon.day;
  const __int128 length = __int128{horizon.month / MONTHS_PER_YEAR} * kMicrosecondsPerYear +
                          days * USECS_PER_DAY + horizon.time;
  if (length <= 0) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("the horizon of a course must be positive"),
            errhint("Give the time for which a report stays good, such as '10 minutes'."));
  }
  if (length > __int128{kMaxHorizonYears} * kMicrosecondsPerYear) {
    ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
            errmsg("the horizon of a course must be at most %d years", kMaxHorizonYears),
            errhint("Give the time for which a report stays good, such as '10 minutes'."));
  }
  return static_cast<std::int64_t>(length);
}

Waypoint start_of(const Header& point, TimestampTz at) {
  const std::optional<Chain> chain =
      point.type == ShapeType::kPoint ? only_chain(point) : std::nullopt;
  if (!chain) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("a course must start from a point"),
            errhint("Pass one point of the geometry, such as its ST_Centroid."));
  }
  require_finite_time(at);
  return {chain->at(0, 0), chain->at(0, 1), point.has_z ? chain->at(0, 2) : 0, m_of(at)};
}

// Taking an unknown SRID for a plane would give another course once its row is there, as it may be
// later in a restore.
ReferenceSystem known_system(std::int32_t srid) {
  const std::optional<ReferenceSystem> system = reference_system(srid);
  if (!system) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("SRID %d is not in spatial_ref_sys", srid),
            errdetail("A course depends on whether its coordinates are degrees."),
            errhint("Add the SRID to spatial_ref_sys, or use SRID 0 for a plane."));
  }
  return *system;
}

}  // namespace

LSS_FUNCTION(lss_course) {
  if (PG_ARGISNULL(kPoint) || PG_ARGISNULL(kAt) || PG_ARGISNULL(kHorizon)) PG_RETURN_NULL();
  const Header point = read_geometry(PG_GETARG_DATUM(kPoint));
  if (point.extent == Header::Extent::kEmpty) PG_RETURN_NULL();
  const auto number = [&](Argument it) { return PG_ARGISNULL(it) ? 0 : PG_GETARG_FLOAT8(it); };
  const TimestampTz at = PG_GETARG_TIMESTAMPTZ(kAt);
  const std::int64_t horizon = horizon_microseconds(*PG_GETARG_INTERVAL_P(kHorizon));
  Departure departure{.from = start_of(point, at),
                      .speed = number(kSpeed),
                      .heading = number(kHeading),
                      .climb = number(kClimb),
                      .seconds = static_cast<double>(horizon) / USECS_PER_SEC,
                      .until = m_of(at, horizon)};
  require_sound(departure);
  if (departure.climb != 0 && !point.has_z) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("a course that climbs must start from a point with Z"),
            errhint("Give the point a height, as with ST_Force3D, or leave out the climb."));
  }
  if (PG_ARGISNULL(kSpeed) || PG_ARGISNULL(kHeading)) departure.speed = departure.climb = 0;

  const ReferenceSystem system = known_system(point.srid);
  return course_to_datum(system.is_geographic ? reckon_on_globe(departure, system.spheroid)
                                              : reckon_in_plane(departure),
                         point.has_z, point.srid);
}

LSS_FUNCTION(lss_position_at) {
  const NullableDatum position = position_at(PG_GETARG_DATUM(0), PG_GETARG_TIMESTAMPTZ(1));
  fcinfo->isnull = position.isnull;
  return position.value;
}

}  // namespace lss
