#include "map/db/shape.h"

#include <bit>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "map/json.h"

namespace lssmap {
namespace {

constexpr int kMaxDepth = 200;  // as in PostGIS
constexpr int kTimeDigits = 14;

enum Type : std::uint32_t {
  kPoint = 1,
  kLine = 2,
  kPolygon = 3,
  kFirstCollection = 4,
  kLastCollection = 7,
  kSurface = 15,
  kTin = 16,
  kTriangle = 17,
};

struct Vertex {
  double x;
  double y;
  double m;
};

class Reader {
 public:
  Reader(std::string_view wkb, bool is_course) : rest_(wkb), is_course_(is_course) {}

  Shape read() {
    read_geometry(0);
    if (!is_finite_ || box_.is_empty()) return {};
    if (!whole_.empty()) return {std::move(whole_), box_};
    std::string members;
    for (const auto& [name, list] : {std::pair("\"points\":[", &points_),
                                     {"\"lines\":[", &lines_},
                                     {"\"areas\":[", &areas_}}) {
      if (!list->empty()) json::append_item(members, name + *list + ']');
    }
    return {'{' + members + '}', box_};
  }

 private:
  std::uint64_t take(std::size_t size) {
    if (rest_.size() < size) throw std::runtime_error("a geometry is cut short");
    std::uint64_t value = 0;
    for (std::size_t i = size; i-- > 0;) value = value << 8 | static_cast<unsigned char>(rest_[i]);
    rest_.remove_prefix(size);
    return value;
  }

  Vertex take_vertex() {
    const auto number = [this] { return std::bit_cast<double>(take(8)); };
    Vertex vertex{number(), number(), NAN};
    if (has_z_) number();
    if (has_m_) vertex.m = number();
    return vertex;
  }

  std::vector<Vertex> take_path() {
    std::vector<Vertex> path;
    for (std::uint64_t count = take(4); count > 0; --count) path.push_back(take_vertex());
    return path;
  }

  void append(std::string& list, const Vertex& vertex) {
    is_finite_ = is_finite_ && std::isfinite(vertex.x) && std::isfinite(vertex.y);
    box_.add(vertex.x, vertex.y);
    if (!list.empty()) list += ',';
    json::append_number(list, vertex.x);
    list += ',';
    json::append_number(list, vertex.y);
  }

  std::string path_json(const std::vector<Vertex>& path, bool with_times = false) {
    std::string list;
    for (const Vertex& vertex : path) {
      append(list, vertex);
      if (with_times) json::append_number(list += ',', vertex.m, kTimeDigits);
    }
    return '[' + list + ']';
  }

  [[nodiscard]] bool is_course(const std::vector<Vertex>& path) const {
    if (path.size() < 2 || !std::isfinite(path.front().m) || !std::isfinite(path.back().m)) {
      return false;
    }
    for (std::size_t i = 1; i < path.size(); ++i) {
      if (!(path[i].m >= path[i - 1].m)) return false;
    }
    return is_course_ ||
           (path.front().m > kEarliestLikelyTime && path.front().m < kLatestLikelyTime);
  }

  void read_geometry(int depth) {
    if (take(1) != 1 || depth > kMaxDepth) throw std::runtime_error("a geometry cannot be read");
    const std::uint64_t code = take(4);  // the thousands say which of Z and M it has
    has_z_ = code / 1000 % 2 == 1;
    has_m_ = code / 1000 >= 2;
    const std::uint64_t type = code % 1000;
    if (type == kPoint) {
      const Vertex vertex = take_vertex();
      const bool is_empty = std::isnan(vertex.x) && std::isnan(vertex.y);
      if (!is_empty) append(depth == 0 ? whole_ : points_, vertex);
    } else if (type == kLine) {
      const std::vector<Vertex> path = take_path();
      if (depth == 0 && is_course(path)) {
        whole_ = "{\"course\":" + path_json(path, true) + '}';
      } else if (!path.empty()) {
        json::append_item(lines_, path_json(path));
      }
    } else if (type == kPolygon || type == kTriangle) {
      std::string rings;
      for (std::uint64_t count = take(4); count > 0; --count) {
        json::append_item(rings, path_json(take_path()));
      }
      if (!rings.empty()) json::append_item(areas_, '[' + rings + ']');
    } else if ((type >= kFirstCollection && type <= kLastCollection) || type == kSurface ||
               type == kTin) {
      for (std::uint64_t count = take(4); count > 0; --count) read_geometry(depth + 1);
    } else {
      throw std::runtime_error("a geometry has a type that cannot be drawn");
    }
  }

  std::string_view rest_;
  bool is_course_;
  bool has_z_ = false;
  bool has_m_ = false;
  bool is_finite_ = true;
  Box box_;
  std::string whole_;  // of a lone point or a course
  std::string points_;
  std::string lines_;
  std::string areas_;
};

}  // namespace

Shape shape_of(std::string_view wkb, bool is_course) { return Reader(wkb, is_course).read(); }

}  // namespace lssmap
