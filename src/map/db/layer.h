// What a panel can show. Members called `sql` or `..._sql` were quoted by the server, and are the
// only names that go into a statement; the browser just picks a layer by its `id`.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace lssmap {

// A frame is the SRID that a panel draws in. This one is shown in Mercator's projection; all others
// are shown flat, and 0 takes any coordinates as they are.
constexpr int kLonLat = 4326;

struct SpatialColumn {
  std::string name;
  std::string sql;
  bool is_geography = false;
  int srid = 0;  // declared, or else of a sample; 0 if spatial_ref_sys does not have it
  bool has_one_srid = false;  // it is declared, and so holds for every row
  bool has_one_type = false;  // likewise
  bool is_geographic = false;
  std::string type;  // in capitals, as "POINT" or "LINESTRINGM"; declared or sampled; may be empty
  bool is_course = false;

  bool operator==(const SpatialColumn&) const = default;
};

struct Layer;

struct Watch {
  std::string name;
  std::string pairs_sql;   // empty if the role may not read them
  std::string events_sql;  // likewise
  // The OID of the events. A watch that is made anew counts from 1 again.
  std::int64_t generation = 0;
  std::shared_ptr<const Layer> a;  // null if the role may not read that side
  std::shared_ptr<const Layer> b;
  std::string kind;  // "meet", "near" (within a distance) or "nearest"
  bool has_forecast = false;
  std::string rule;  // in words
  std::string problem;
};

struct Layer {
  enum class Kind { kTable, kView, kLive, kCells, kWatch };

  std::string id;
  Kind kind = Kind::kTable;
  std::string title;
  std::string table;  // whose keys its rows have
  std::string from_sql;
  SpatialColumn column;
  std::vector<std::string> columns;  // all that the role may read
  std::vector<std::string> columns_sql;
  std::vector<std::string> key_sql;  // none if nothing is known to tell its rows apart
  std::string key_type_sql;          // of a single column
  std::string label_sql;             // these two may be empty
  std::string colour_sql;
  bool is_default = false;  // on the first sheet
  std::shared_ptr<const Watch> watch;
};

struct Catalog {
  std::string database;
  std::string postgis_sql;  // its schema
  std::vector<std::shared_ptr<const Layer>> layers;
  std::vector<std::string> unknown;  // names from the command line that fit nothing
  std::string json;                  // for the page

  [[nodiscard]] const Layer* find(const std::string& id) const {
    for (const auto& layer : layers) {
      if (layer->id == id) return layer.get();
    }
    return nullptr;
  }
};

}  // namespace lssmap
