#include "core/serialized.h"

namespace lss {
namespace {

using namespace stored_flags;  // NOLINT(google-build-using-namespace)

constexpr int kMaxNesting = 200;

template <class T>
T load(const char* at) {
  T value;
  std::memcpy(&value, at, sizeof value);
  return value;
}

std::int32_t load_srid(Bytes bytes) {
  const auto byte = [&](int i) -> unsigned { return static_cast<std::uint8_t>(bytes[i]); };
  return static_cast<std::int32_t>((byte(0) << 16U | byte(1) << 8U | byte(2)) << 11U) >> 11;
}

class Walk {
 public:
  Walk(const Header& header, ChainVisitor* visitor)
      : rest_(header.body),
        doubles_(2 + static_cast<int>(header.has_z) + static_cast<int>(header.has_m)),
        visitor_(visitor) {}

  bool geometry(int depth) {
    const char* head = take(8);
    if (head == nullptr || depth > kMaxNesting) return false;
    const auto type = load<ShapeType>(head);
    const auto count = load<std::uint32_t>(head + 4);
    if (count == 0) visitor_->visit_empty();
    switch (type) {
      case ShapeType::kPoint:
      case ShapeType::kLine:
      case ShapeType::kTriangle:
      case ShapeType::kCircularString:
        return chain(count, type == ShapeType::kCircularString);
      case ShapeType::kPolygon:
        return rings(count);
      default:
        if (type == ShapeType::kUnknown || type > ShapeType::kTin) return false;
        for (std::uint32_t i = 0; i < count; ++i) {
          if (!geometry(depth + 1)) return false;
        }
        return true;
    }
  }

 private:
  const char* take(std::size_t bytes) {
    if (bytes > rest_.size()) return nullptr;
    const char* taken = rest_.data();
    rest_ = rest_.subspan(bytes);
    return taken;
  }

  bool chain(std::uint32_t vertices, bool curved, bool hole = false) {
    const char* data = take(std::size_t{vertices} * doubles_ * sizeof(double));
    if (data != nullptr && vertices > 0) visitor_->visit({data, vertices, doubles_, curved, hole});
    return data != nullptr;
  }

  // The rings' sizes come first, padded to a multiple of eight bytes.
  bool rings(std::uint32_t count) {
    const char* sizes = take((std::size_t{count} + count % 2) * 4);
    for (std::size_t i = 0; sizes != nullptr && i < count; ++i) {
      const auto vertices = load<std::uint32_t>(sizes + i * 4);
      if (vertices == 0) visitor_->visit_empty();
      if (!chain(vertices, false, i > 0)) return false;
    }
    return sizes != nullptr;
  }

  Bytes rest_;
  std::uint32_t doubles_;
  ChainVisitor* visitor_;
};

// The box of all vertices. An axis with a coordinate that is not finite ends up unbounded.
struct Extremes final : ChainVisitor {
  Extremes(const Header& header, bool holes) : dims(header.has_z ? 3 : 2), holes(holes) {}

  void visit(const Chain& chain) override {
    if (chain.hole && !holes) return;
    for (int a = 0; a < dims; ++a) {
      double lo = any ? box.lo[a] : kInfinity;
      double hi = any ? box.hi[a] : -kInfinity;
      bool finite = true;
      for (std::uint32_t i = 0; i < chain.size; ++i) {
        const double value = chain.at(i, a);
        finite = finite && std::isfinite(value);
        lo = std::min(lo, value);
        hi = std::max(hi, value);
      }
      box.set(a, finite ? lo : -kInfinity, finite ? hi : kInfinity);
    }
    any = true;
    curved = curved || chain.curved;
  }

  int dims;
  bool holes;
  Box box;
  bool any = false;
  bool curved = false;
};

[[gnu::always_inline]] inline void set_axis(Header& header, int axis, double lo, double hi) {
  if (in_float_range(lo, hi)) {
    header.box.set(axis, float_below(lo), -float_below(-hi));
  } else if (axis < 2) {
    header.extent = Header::Extent::kIrregular;
  }
}

void compute_box(Header& header) {
  const std::size_t dims = header.has_z ? 3 : 2;
  if (header.type == ShapeType::kPoint && header.body.size() >= 8 + dims * sizeof(double)) {
    header.extent = Header::Extent::kBoxed;
    for (std::size_t a = 0; a < dims; ++a) {
      const auto value = load<double>(header.body.data() + 8 + a * sizeof(double));
      set_axis(header, static_cast<int>(a), value, value);
    }
    return;
  }
  // The other shape that PostGIS stores with no box, and that of most courses.
  const std::size_t vertex = (dims + static_cast<std::size_t>(header.has_m)) * sizeof(double);
  if (header.type == ShapeType::kLine && header.body.size() >= 8 + 2 * vertex &&
      load<std::uint32_t>(header.body.data() + 4) == 2) {
    header.extent = Header::Extent::kBoxed;
    for (std::size_t a = 0; a < dims; ++a) {
      const char* first = header.body.data() + 8 + a * sizeof(double);
      const auto from = load<double>(first);
      const auto to = load<double>(first + vertex);
      // Both give `from` if `to` is NaN.
      const double lo = std::min(from, to);
      const double hi = std::max(from, to);
      set_axis(header, static_cast<int>(a), std::isnan(to) ? to : lo, hi);
    }
    return;
  }
  Extremes extremes(header, false);  // PostGIS takes a polygon's box from its outer ring
  if (!visit_chains(header, extremes) || extremes.curved) return;
  header.extent = extremes.any ? Header::Extent::kBoxed : Header::Extent::kEmpty;
  for (int a = 0; extremes.any && a < extremes.dims; ++a) {
    set_axis(header, a, extremes.box.lo[a], extremes.box.hi[a]);
  }
}

}  // namespace

bool stores_box(Bytes bytes) {
  return bytes.size() >= 4 && (static_cast<std::uint8_t>(bytes[3]) & kHasBox) != 0;
}

bool is_solid(Bytes bytes) {
  if (bytes.size() < 12) return false;
  const unsigned flags = static_cast<std::uint8_t>(bytes[3]);
  if ((flags & kVersion2) == 0) return (flags & kSolid) != 0;
  return (flags & kExtended) != 0 && (load<std::uint64_t>(bytes.data() + 4) & 1U) != 0;
}

std::optional<std::int32_t> srid_of_point(Bytes bytes) {
  if (bytes.size() < 12 + 2 * sizeof(double) ||
      (static_cast<std::uint8_t>(bytes[3]) & ~(kHasZ | kHasM | kVersion2)) != 0 ||
      load<ShapeType>(&bytes[4]) != ShapeType::kPoint) {
    return std::nullopt;
  }
  return load_srid(bytes);
}

std::optional<FlatPoints> FlatPoints::like(Bytes point) {
  if (point.size() != kBytes || !srid_of_point(point) ||
      (static_cast<std::uint8_t>(point[3]) & (kHasZ | kHasM)) != 0 ||
      load<std::uint32_t>(&point[8]) != 1) {
    return std::nullopt;
  }
  FlatPoints points;
  std::memcpy(points.head_.data(), point.data(), sizeof head_);
  return points;
}

Header read_header(Bytes bytes) {
  Header header;
  if (bytes.size() < 4) return header;
  const unsigned flags = static_cast<std::uint8_t>(bytes[3]);
  header.srid = load_srid(bytes);
  header.has_z = (flags & kHasZ) != 0;
  header.has_m = (flags & kHasM) != 0;
  header.geodetic = (flags & kGeodetic) != 0;
  header.stores_box = (flags & kHasBox) != 0;

  const std::size_t box_at = (flags & kVersion2) != 0 && (flags & kExtended) != 0 ? 12 : 4;
  const int box_dims = header.geodetic || header.has_z ? 3 : 2;
  const int stored_dims = box_dims + static_cast<int>(header.has_m && !header.geodetic);
  const std::size_t body_at = box_at + (header.stores_box ? stored_dims * 8 : 0);
  if (bytes.size() < body_at + 8 || (flags & kLaterVersion) != 0) return header;
  header.body = bytes.subspan(body_at);
  header.type = load<ShapeType>(header.body.data());

  if (!header.stores_box) {
    compute_box(header);
    return header;
  }
  header.extent = Header::Extent::kBoxed;
  const char* stored = bytes.data() + box_at;
  for (int a = 0; a < box_dims; ++a, stored += 8) {
    set_axis(header, a, load<float>(stored), load<float>(stored + 4));
  }
  return header;
}

bool visit_chains(const Header& header, ChainVisitor& visitor) {
  return Walk(header, &visitor).geometry(0);
}

std::optional<Chain> only_chain(const Header& header) {
  struct Last final : ChainVisitor {
    void visit(const Chain& visited) override {
      chain = visited;
      ++count;
    }
    Chain chain;
    std::size_t count = 0;
  } last;
  if (header.type > ShapeType::kPolygon || !visit_chains(header, last) || last.count != 1) {
    return std::nullopt;
  }
  return last.chain;
}

std::optional<Box> vertex_box(const Header& header) {
  Extremes extremes(header, true);
  if (!visit_chains(header, extremes) || !extremes.box.bounded(0) || !extremes.box.bounded(1)) {
    return std::nullopt;
  }
  return extremes.box;
}

bool box_is_true(const Header& header) {
  if (!header.stores_box && header.type <= ShapeType::kLine) return header.boxed();
  const std::optional<Box> vertices = vertex_box(header);
  // A geography's box is not in the coordinates of its vertices.
  return header.boxed() && vertices && (header.geodetic || header.box.contains(*vertices));
}

}  // namespace lss
