// Reads PostGIS's stored form of a geometry (versions 1 and 2) without PostGIS.
//
// The bytes are a value's payload, after its varlena header. They need no alignment, and any
// bytes at all are safe to pass.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>

#include "core/box.h"

namespace lss {

using Bytes = std::span<const char>;

// The bits of the fourth byte.
namespace stored_flags {
constexpr unsigned kHasZ = 0x01;
constexpr unsigned kHasM = 0x02;
constexpr unsigned kHasBox = 0x04;
constexpr unsigned kGeodetic = 0x08;
constexpr unsigned kExtended = 0x10;  // in version 1 this bit means something else
constexpr unsigned kSolid = 0x20;     // version 1; version 2 has the first extended flag
constexpr unsigned kVersion2 = 0x40;
constexpr unsigned kLaterVersion = 0x80;
}  // namespace stored_flags

// With a stored box, this much of a geometry is enough for `read_header`.
constexpr std::size_t kHeaderBytes = 4 + 8 + 32 + 8;

inline bool in_float_range(double lo, double hi) {
  constexpr double kFloatMax = std::numeric_limits<float>::max();
  return -kFloatMax < lo && lo <= hi && hi < kFloatMax;
}

// The greatest float4 that is not above `value`, which is within float4's range.
// The rounding goes either way at random, so there is no branch to mispredict.
inline double float_below(double value) {
  const auto nearest = static_cast<float>(value);
  const auto bits = std::bit_cast<std::int32_t>(nearest);
  const std::int32_t downwards = (bits >> 31 & 2) - 1;
  return std::bit_cast<float>(bits + downwards * static_cast<std::int32_t>(nearest > value));
}

enum class ShapeType : std::uint32_t {
  kUnknown,
  kPoint,
  kLine,
  kPolygon,
  kMultiPoint,
  kMultiLine,
  kMultiPolygon,
  kCollection,
  kCircularString,
  kCompoundCurve,
  kCurvePolygon,
  kMultiCurve,
  kMultiSurface,
  kPolyhedralSurface,
  kTriangle,
  kTin,
};

struct Header {
  enum class Extent : std::uint8_t {
    kBoxed,      // `box` is the box that PostGIS's operators compare
    kEmpty,      // no point at all
    kIrregular,  // no box can be trusted: NaN, infinity, an arc without a stored box
  };

  Box box;  // float4 values, rounded outwards; unbounded in z if there is no finite z
  Extent extent = Extent::kIrregular;
  ShapeType type = ShapeType::kUnknown;
  std::int32_t srid = 0;
  bool has_z = false;
  bool has_m = false;
  bool geodetic = false;  // a stored box is then geocentric; see `box_in_degrees`
  bool stores_box = false;
  Bytes body;  // from the type word on

  bool boxed() const { return extent == Extent::kBoxed; }
  // Made of straight pieces, and of a type that every PostGIS predicate accepts.
  bool is_plain() const { return type >= ShapeType::kPoint && type <= ShapeType::kMultiPolygon; }
  // By its form alone; course/course.h has the full rules.
  bool looks_like_course() const { return type == ShapeType::kLine && has_m; }
};

bool stores_box(Bytes bytes);
// Whether a closed surface stands for the volume inside it.
bool is_solid(Bytes bytes);
// The SRID of a geometry that is one point in its usual form; nothing for any other. Much faster
// than `read_header`.
std::optional<std::int32_t> srid_of_point(Bytes bytes);
// The points with x and y alone that have one SRID. They are known by their first bytes.
class FlatPoints {
 public:
  static constexpr std::size_t kBytes = 28;

  // Those like this one; nothing if it is no such point.
  static std::optional<FlatPoints> like(Bytes point);

  // Nothing if it is not one of these.
  std::optional<std::array<double, 2>> coordinates_of(Bytes bytes) const {
    if (bytes.size() != kBytes || std::memcmp(bytes.data(), head_.data(), sizeof head_) != 0) {
      return std::nullopt;
    }
    std::array<double, 2> xy{};
    std::memcpy(xy.data(), &bytes[sizeof head_], sizeof xy);
    return xy;
  }

 private:
  std::array<char, 12> head_{};
};
// Copies a point, the commonest geometry, without a call.
inline void copy_bytes(char* to, Bytes bytes) {
  if (bytes.size() == FlatPoints::kBytes) {
    std::memcpy(to, bytes.data(), FlatPoints::kBytes);
  } else {
    std::memcpy(to, bytes.data(), bytes.size());
  }
}
// Walks the vertices only if no box is stored.
Header read_header(Bytes bytes);

// A point, a line, a ring or a string of arcs.
struct Chain {
  const char* data = nullptr;
  std::uint32_t size = 0;
  std::uint32_t doubles = 2;  // for each vertex
  bool curved = false;
  bool hole = false;

  double at(std::uint32_t vertex, int axis) const {
    double value = 0;
    std::memcpy(&value, data + (std::size_t{vertex} * doubles + axis) * sizeof value, sizeof value);
    return value;
  }
};

class ChainVisitor {
 public:
  virtual void visit(const Chain& chain) = 0;
  // For a part or a ring that has no vertex.
  virtual void visit_empty() {}

 protected:
  ~ChainVisitor() = default;
};

// These need the whole geometry.

// Visits every chain that has a vertex. False if the body is cut short, of an unknown type or
// nested too deeply.
bool visit_chains(const Header& header, ChainVisitor& visitor);
// The chain of a point or a line, or the ring of a polygon that has no holes.
std::optional<Chain> only_chain(const Header& header);
// The box of the vertices, not rounded. Nothing if there are none, or one is not finite.
std::optional<Box> vertex_box(const Header& header);
// Whether the box really holds all vertices. One NaN among them can leave a stored box finite and
// too small, and PostGIS's distances look at vertices, not boxes.
bool box_is_true(const Header& header);

}  // namespace lss
