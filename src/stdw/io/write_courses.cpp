#include "stdw/io/write_courses.h"

#include <fmt/core.h>

#include <chrono>
#include <cmath>

namespace stdw {
namespace {

// Such as "2020-06-30T12:00:00.25Z".
std::string timestamp(double time) {
  using namespace std::chrono;
  const double whole = std::floor(time);
  const sys_time<microseconds> at(seconds(static_cast<std::int64_t>(whole)) +
                                  microseconds(std::llround((time - whole) * 1e6)));
  const sys_days day = floor<days>(at);
  const year_month_day date(day);
  const hh_mm_ss clock(at - day);
  std::string text = fmt::format(
      "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:06}", static_cast<int>(date.year()),
      static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()), clock.hours().count(),
      clock.minutes().count(), clock.seconds().count(), clock.subseconds().count());
  text.erase(text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) {
    text.pop_back();
  }
  return text + 'Z';
}

}  // namespace

CourseWriter::CourseWriter(Output& output, std::span<const std::string> names, int srid)
    : output_(&output),
      names_(names),
      opening_(fmt::format("{}LINESTRING M (", srid == 0 ? "" : fmt::format("SRID={};", srid))) {
  output.put("id,time,course\n");
}

void CourseWriter::put_id(std::uint32_t object) {
  if (names_.empty()) {
    output_->put_count(std::uint64_t{object} + 1);
  } else if (const std::string& name = names_[object];
             name.find_first_of(",\"\r\n") == std::string::npos) {
    output_->put(name);
  } else {
    output_->put('"');
    for (const char c : name) {
      output_->put(std::string(c == '"' ? 2 : 1, c));
    }
    output_->put('"');
  }
}

// Numbers have all the digits that it takes to read the same double back. The two vertices on the
// date line differ only in the last bit of their times.
void CourseWriter::write(const Course& course) {
  put_id(course.object);
  output_->put(fmt::format(",{},\"{}", timestamp(course.begins()), opening_));
  for (const char* comma = ""; const Vertex& vertex : course.vertices) {
    output_->put(fmt::format("{}{} {} {}", comma, vertex.x, vertex.y, vertex.time));
    comma = ",";
  }
  output_->put(")\"\n");
}

}  // namespace stdw
