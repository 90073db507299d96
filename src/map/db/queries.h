// The statements that read a layer. Every geometry in their results is in the panel's frame.
#pragma once

#include <optional>

#include "map/box.h"
#include "map/db/layer.h"
#include "map/db/pool.h"

namespace lssmap {

class LayerQueries {
 public:
  // The catalog and the layer must outlive this.
  LayerQueries(Pool& pool, const Catalog& catalog, const Layer& layer, int frame);

  // Key, geometry, label, colour, and a further geometry whose box brings the row into view. At
  // most `limit` rows; the geometry is NULL from the row that has the kMaxVertices-th vertex.
  [[nodiscard]] Result rows(const Box& window, std::size_t limit) const;
  // Column, row, and the numbers of rows and vertices, for the squares of side `cell` that have
  // some.
  [[nodiscard]] Result density(const Box& window, double cell) const;
  // Around most of the first rows, leaving out strays. Empty if there are none.
  [[nodiscard]] Box extent() const;
  // The text of each column, for at most two rows with this key.
  [[nodiscard]] Result row(const std::string& key) const;

  // These are for watches. The last seq counts also if its event has been removed. If a newer watch
  // has taken the name since the catalog was read, last_seq throws and there are no events.
  [[nodiscard]] std::int64_t last_seq() const;
  // Seq, time, event, cause, a, b and place.
  [[nodiscard]] Result events(std::int64_t after, std::size_t limit) const;
  // Time, event, a, b and place.
  [[nodiscard]] Result forecast(double seconds) const;

 private:
  // The parts of a statement on the rows in a window.
  struct Selection {
    std::string from_where;
    std::string key;
    std::string geometry;  // not yet in the frame
    const SpatialColumn* column;
    std::string label = "NULL";
    std::string colour = "NULL";
    std::string reach = "NULL";
  };

  [[nodiscard]] Result read(const char* kind, Query query) const;
  [[nodiscard]] Selection select(const Box& window) const;
  [[nodiscard]] Selection select_pairs(const Box& window) const;
  [[nodiscard]] std::string key(const std::string& alias) const;
  [[nodiscard]] std::string geometry(const SpatialColumn& column, const std::string& alias) const;
  [[nodiscard]] std::string place(const Layer& side, const std::string& alias,
                                  const std::string& time) const;
  [[nodiscard]] std::string in_frame(const SpatialColumn& column,
                                     const std::string& geometry) const;
  [[nodiscard]] std::string farthest(const std::string& geometry) const;
  [[nodiscard]] std::string in_window(const SpatialColumn& column, const std::string& alias,
                                      const Box& window) const;
  [[nodiscard]] std::string middle(const std::string& whole) const;
  [[nodiscard]] std::string envelope(const Box& box, int srid) const;
  [[nodiscard]] std::optional<Box> window_in(const SpatialColumn& column, const Box& window) const;

  Pool& pool_;
  const std::string& gis_;  // the schema of PostGIS, which need not be on the search path
  const Layer& layer_;
  int frame_;
};

}  // namespace lssmap
