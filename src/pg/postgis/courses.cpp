#include "pg/postgis/courses.h"

#include "core/course/stored.h"
#include "pg/postgis/geometry.h"

namespace lss {
namespace {

constexpr std::int64_t kSecondsFrom1970 =
    std::int64_t{POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE} * SECS_PER_DAY;

varlena* new_value(std::size_t bytes) {
  auto* value = static_cast<varlena*>(palloc(VARHDRSZ + bytes));
  SET_VARSIZE(value, VARHDRSZ + bytes);
  return value;
}

}  // namespace

double m_of(TimestampTz at, std::int64_t later) {
  return time_as_m(at / USECS_PER_SEC + kSecondsFrom1970, at % USECS_PER_SEC + later);
}

Datum course_to_datum(std::span<const Waypoint> vertices, bool has_z, std::int32_t srid) {
  varlena* value = new_value(course_bytes(vertices.size(), has_z));
  write_course(VARDATA(value), vertices, has_z, srid);
  return PointerGetDatum(value);
}

Datum point_to_datum(const Waypoint& at, bool has_z, std::int32_t srid) {
  const StoredPoint point(at, has_z, srid);
  varlena* value = new_value(point.bytes().size());
  copy_bytes(VARDATA(value), point.bytes());
  return PointerGetDatum(value);
}

NullableDatum position_at(Datum course, TimestampTz at) {
  require_finite_time(at);
  const Header header = read_geometry(course);
  if (header.extent == Header::Extent::kEmpty) return {0, true};
  const std::optional<Waypoint> position = Course::require(header).position_at(m_of(at));
  if (!position) return {0, true};
  return {point_to_datum(*position, header.has_z, header.srid), false};
}

void require_finite_time(TimestampTz at) {
  if (!TIMESTAMP_NOT_FINITE(at)) return;
  ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
          errmsg("a time on a course must be finite"),
          errhint("Pass NULL for a time that is not known."));
}

}  // namespace lss
