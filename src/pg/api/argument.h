#pragma once

#include "pg/base/server.h"

#include "core/globe/target.h"
#include "core/region.h"
#include "pg/catalog/attachment.h"

namespace lss {

// The shape that a clause builder is given, and what it means for a table. The comparison is on the
// globe if either is a geography, in space if both have three dimensions, and else in the plane.
class Argument {
 public:
  // The call's second argument: a geometry, a geography, or text in the column's type.
  Argument(FunctionCallInfo fcinfo, const char* name, const Attachment& attachment);

  // The rows that meet the shape, or only its box, as a region and as SQL on a column.
  const Region& meeting(bool exact) const;
  const char* meets_sql(const char* column, bool exact) const;

  // The rows that `distance_sql` puts no farther than `distance`.
  const Region& within(double distance) const;
  const char* distance_sql(const char* column) const;

 private:
  void check_srid(const Attachment& attachment) const;
  const char* row_sql(const char* column) const;
  const char* literal_sql() const;
  const char* shape_sql() const;

  Datum datum_ = 0;
  Header shape_;
  Surface surface_ = Surface::kPlane;
  bool in_space_ = false;
};

}  // namespace lss
