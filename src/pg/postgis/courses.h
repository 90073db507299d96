// Between the server's values and courses.
#pragma once

#include "pg/base/server.h"

#include "core/course/course.h"

extern "C" {
#include "datatype/timestamp.h"
}

namespace lss {

// The M of a finite time, `later` microseconds on: extract(epoch from at) as the nearest float8.
double m_of(TimestampTz at, std::int64_t later = 0);

// Geometries in the current memory context.
Datum course_to_datum(std::span<const Waypoint> vertices, bool has_z, std::int32_t srid);
Datum point_to_datum(const Waypoint& at, bool has_z, std::int32_t srid);

// lss.position_at. It raises or throws for an infinite time and for a geometry that is no course.
NullableDatum position_at(Datum course, TimestampTz at);

void require_finite_time(TimestampTz at);

}  // namespace lss
