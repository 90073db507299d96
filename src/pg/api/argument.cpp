#include "pg/api/argument.h"

#include "core/globe/query.h"
#include "pg/base/sql.h"
#include "pg/catalog/access.h"
#include "pg/postgis/geography.h"
#include "pg/postgis/geometry.h"
#include "pg/postgis/names.h"

extern "C" {
#include "catalog/pg_type_d.h"
#include "utils/lsyscache.h"
}

namespace lss {

Argument::Argument(FunctionCallInfo fcinfo, const char* name, const Attachment& attachment) {
  require_argument(fcinfo, 1, name);
  Oid* types = nullptr;
  int count = 0;
  get_func_signature(fcinfo->flinfo->fn_oid, &types, &count);
  datum_ = PG_GETARG_DATUM(1);
  if (types[1] == TEXTOID) {
    datum_ = parse_shape(TextDatumGetCString(datum_),
                         attachment.geography ? names().geography_type : names().geometry_type);
  } else if (attachment.geography && types[1] == names().geometry_type) {
    datum_ = cast_to_geography(datum_);
  }
  shape_ = read_geometry(datum_);
  if (attachment.geography || types[1] == names().geography_type) {
    surface_ = attachment.geography ? Surface::kGlobe : Surface::kCast;
  } else {
    in_space_ = attachment.grid.dims() == 3 && shape_.has_z;
  }
  check_srid(attachment);
}

// If the column leaves the SRID open, a row that the user may see stands for the rest.
void Argument::check_srid(const Attachment& attachment) const {
  std::int32_t srid = typmod_srid(attachment.typmod);
  if (srid == 0) {
    const char* geom = column_sql(attachment.relid, attachment.geom);
    const NullableDatum found =
        query_value(psprintf("SELECT %s.ST_SRID(%s) FROM %s WHERE %s IS NOT NULL LIMIT 1",
                             postgis_sql(), geom, table_sql(attachment.relid), geom));
    srid = found.isnull ? shape_.srid : DatumGetInt32(found.value);
  }
  require_srid(shape_.srid, srid_on(surface_, srid), "the table");
}

const Region& Argument::meeting(bool exact) const {
  if (in_space_) return *make<Predicate>(exact ? Op::kDWithin3d : Op::kOverlapsNd, shape_);
  const Op op = exact ? Op::kIntersects : Op::kOverlaps;
  if (surface_ == Surface::kPlane) return *make<Predicate>(op, shape_);
  return *make<GlobePredicate>(op, shape_, surface_);
}

const char* Argument::meets_sql(const char* column, bool exact) const {
  if (exact) {
    return psprintf("%s.%s(%s, %s)", postgis_sql(), in_space_ ? "ST_3DIntersects" : "ST_Intersects",
                    row_sql(column), in_space_ ? shape_sql() : literal_sql());
  }
  return psprintf("%s OPERATOR(%s.%s) %s", row_sql(column), postgis_sql(), in_space_ ? "&&&" : "&&",
                  literal_sql());
}

const Region& Argument::within(double distance) const {
  if (surface_ != Surface::kPlane) {
    return *make<GlobePredicate>(Op::kDWithin, shape_, surface_, distance,
                                 spheroid_of(shape_.srid).sphere());
  }
  // `<<->>` puts every row at 0 from an EMPTY geometry.
  if (!shape_.boxed()) return *make<BoxRegion>();
  return *make<Predicate>(in_space_ ? Op::kDWithin3d : Op::kDWithin, shape_, distance);
}

const char* Argument::distance_sql(const char* column) const {
  return psprintf("%s OPERATOR(%s.%s) %s", row_sql(column), postgis_sql(),
                  in_space_ ? "<<->>" : "<->", literal_sql());
}

const char* Argument::row_sql(const char* column) const {
  return surface_ == Surface::kCast ? psprintf("%s::%s.geography", column, postgis_sql()) : column;
}

const char* Argument::literal_sql() const {
  const bool planar = surface_ == Surface::kPlane;
  Oid output = InvalidOid;
  bool is_varlena = false;
  getTypeOutputInfo(planar ? names().geometry_type : names().geography_type, &output, &is_varlena);
  return psprintf("%s::%s.%s", quote_literal_cstr(OidOutputFunctionCall(output, datum_)),
                  postgis_sql(), planar ? "geometry" : "geography");
}

// A literal makes a solid hollow. The only solid that PostGIS can read from text is a box.
const char* Argument::shape_sql() const {
  if (!is_solid(datum_)) return literal_sql();
  const char* postgis = postgis_sql();
  const Box box = vertex_box(shape_).value_or(Box{});
  const char* solid = psprintf(
      "%s.ST_SetSRID('BOX3D(%.17g %.17g %.17g,%.17g %.17g %.17g)'::%s.box3d::%s.geometry, %d)",
      postgis, box.lo[0], box.lo[1], box.lo[2], box.hi[0], box.hi[1], box.hi[2], postgis, postgis,
      shape_.srid);
  const char* same =
      psprintf("SELECT %s::pg_catalog.bytea OPERATOR(pg_catalog.=) %s::pg_catalog.bytea", solid,
               literal_sql());
  if (!box.bounded(2) || !DatumGetBool(query_value(same).value)) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("a solid that is not a box cannot be written into a clause"),
            errhint("Pass exact => false and add ST_3DIntersects yourself, or use ST_3DIntersects "
                    "alone, which is served by the same index."));
  }
  return solid;
}

}  // namespace lss
