// Finds the layers that the role may see.
#pragma once

#include <map>

#include "map/db/layer.h"
#include "map/db/pool.h"

namespace lssmap {

class CatalogReader {
 public:
  // `names` are the tables, views and watches to offer; none stands for all.
  CatalogReader(Pool& pool, std::vector<std::string> names);

  // For one thread at a time. Throws DatabaseError.
  Catalog read();

 private:
  struct Found;
  struct Sample {
    SpatialColumn declared;
    SpatialColumn column;
    bench::Stopwatch age;
    double lifetime = 0;
  };

  std::vector<Found> find_relations(const std::string& postgis, bool has_lss);
  void find_watches(std::vector<Found>& found);
  void choose(std::vector<Found>& found, Catalog& catalog) const;
  void complete(Layer& layer, const std::string& postgis);

  Pool& pool_;
  const std::vector<std::string> names_;
  std::map<std::string, Sample> samples_;  // by layer
};

}  // namespace lssmap
