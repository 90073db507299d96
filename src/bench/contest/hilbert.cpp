#include "bench/contest/hilbert.h"

#include <fmt/core.h>

namespace bench::hilbert {
namespace {

class Grid {
 public:
  explicit Grid(const TableLayout& layout)
      : divisions_(layout.hilbert_divisions), world_(layout.world) {}

  [[nodiscard]] std::string sql() const {
    return fmt::format("lss.grid(ST_MakeEnvelope(0, 0, {0}, {0}), '{1}')", world_, divisions_);
  }

  // The column or row that one side of a box lies in; the outer cells reach to infinity.
  [[nodiscard]] std::string cell(const char* side, const std::string& geom) const {
    return fmt::format("least(greatest(floor(ST_{}({}) / {}::float8), 0), {})::integer", side, geom,
                       world_ / divisions_, divisions_ - 1);
  }

  [[nodiscard]] std::string middle(const std::string& cell) const {
    return fmt::format("({} + 0.5::float8) * {}::float8", cell, world_ / divisions_);
  }

  [[nodiscard]] std::string corners(const std::string& geom) const {
    return fmt::format("({}, {}, {}, {})", cell("XMin", geom), cell("YMin", geom),
                       cell("XMax", geom), cell("YMax", geom));
  }

  // A key and an id for each cell that `row` touches.
  [[nodiscard]] std::string select_cells(const std::string& row, const std::string& from) const {
    const std::string geom = row + ".geom";
    return fmt::format(
        "SELECT lss.iv(ST_Point({}, {}), {}), {}.id"
        " FROM {} generate_series({}, {}) x, generate_series({}, {}) y",
        middle("x"), middle("y"), sql(), row, from, cell("XMin", geom), cell("XMax", geom),
        cell("YMin", geom), cell("YMax", geom));
  }

 private:
  int divisions_;
  double world_;
};

}  // namespace

std::string build_sql(const std::string& table, const TableLayout& layout) {
  const Grid grid(layout);
  return fmt::format(R"(
    CREATE TABLE {0}_cells (key, id) WITH (autovacuum_enabled = off) AS {1};
    CREATE INDEX ON {0}_cells (key, id);
    CREATE INDEX ON {0}_cells (id);
    CREATE OR REPLACE FUNCTION {0}_place() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
      IF TG_OP <> 'INSERT' THEN DELETE FROM {0}_cells WHERE id = OLD.id; END IF;
      IF TG_OP <> 'DELETE' THEN INSERT INTO {0}_cells {2}; END IF;
      RETURN NULL;
    END $$;
    CREATE OR REPLACE FUNCTION {0}_leaves(a geometry, b geometry) RETURNS boolean
      LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN RETURN {3} <> {4}; END $$;
    CREATE TRIGGER come_or_go AFTER INSERT OR DELETE ON {0}
      FOR EACH ROW EXECUTE FUNCTION {0}_place();
    CREATE TRIGGER change_cells AFTER UPDATE ON {0}
      FOR EACH ROW WHEN ({0}_leaves(OLD.geom, NEW.geom)) EXECUTE FUNCTION {0}_place())",
                     table, grid.select_cells("t", table + " t,"), grid.select_cells("NEW", ""),
                     grid.corners("a"), grid.corners("b"));
}

std::string candidates_sql(const std::string& table, const TableLayout& layout,
                           const std::string& area) {
  const Grid grid(layout);
  // && compares boxes that are rounded outwards to float4.
  const std::string box = fmt::format("ST_Expand({}::box3d, {})", area, layout.world * 1e-6);
  const auto side = [&](const char* name) { return grid.middle(grid.cell(name, box)); };
  return fmt::format(
      "id = ANY (ARRAY(SELECT c.id FROM lss.ranges(ST_MakeEnvelope({}, {}, {}, {}), {}) r,"
      " LATERAL (SELECT id FROM {}_cells WHERE key BETWEEN r.lo AND r.hi OFFSET 0) c))",
      side("XMin"), side("YMin"), side("XMax"), side("YMax"), grid.sql(), table);
}

}  // namespace bench::hilbert
