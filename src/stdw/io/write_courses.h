// Courses as CSV that COPY loads: the id, the time of the report, and a LINESTRING M.
#pragma once

#include <span>
#include <string>

#include "stdw/courses/course.h"
#include "stdw/io/output.h"

namespace stdw {

class CourseWriter {
 public:
  // Writes the header. Without `names`, objects are numbered from 1. An SRID of 0 is left out.
  CourseWriter(Output& output, std::span<const std::string> names, int srid);

  void write(const Course& course);

 private:
  void put_id(std::uint32_t object);

  Output* output_;
  std::span<const std::string> names_;
  std::string opening_;
};

}  // namespace stdw
