// Reading and writing the text form of a grid, which is also its stored form.
#include <charconv>

#include "core/error.h"
#include "core/grid.h"

namespace lss {
namespace {

constexpr double kLargestCoordinate = 1e38;  // PostGIS's boxes are float4
constexpr double kSmallestWorld = 1e-30;
constexpr std::int32_t kLargestSrid = 999999;

constexpr const char* kDivisionsHint =
    "Write whole numbers from the finest layer to the coarsest, with \"s\" after shifted layers, "
    "as in '50s,41s,1'.";
constexpr const char* kGridHint =
    "Write a grid like '50s,41s,1 over SRID=3857;BOX(0 0,50000 50000)', or call lss.grid(world, "
    "divisions).";

class Scanner {
 public:
  Scanner(std::string_view text, const char* hint) : rest_(text), hint_(hint) {}

  bool at_end() {
    skip_space();
    return rest_.empty();
  }
  // Takes `word`, given in lower case, if it comes next in any case.
  bool take(std::string_view word) {
    skip_space();
    if (rest_.size() < word.size()) return false;
    for (std::size_t i = 0; i < word.size(); ++i) {
      const char c = rest_[i];
      if ((c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c) != word[i]) return false;
    }
    rest_.remove_prefix(word.size());
    return true;
  }
  void expect(bool found) const {
    if (!found) throw Error(Error::Kind::kSyntax, "malformed grid", hint_);
  }
  template <class T>
  T number() {
    skip_space();
    T value{};
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    if (error == std::errc::result_out_of_range) {
      throw Error(Error::Kind::kLimit, "a number in a grid is out of range", hint_);
    }
    expect(error == std::errc());
    rest_.remove_prefix(end - rest_.data());
    return value;
  }
  std::string_view take_divisions() {
    const std::string_view taken = rest_.substr(0, rest_.find_first_of("oO"));
    rest_.remove_prefix(taken.size());
    return taken;
  }

 private:
  void skip_space() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
  }

  std::string_view rest_;
  const char* hint_;
};

void append(Vector<char>& out, std::string_view text) {
  for (const char c : text) out.push_back(c);
}

template <class T>
void append_number(Vector<char>& out, T value) {
  std::array<char, 64> digits{};
  char* const limit = digits.data() + digits.size();
  char* end = nullptr;
  if constexpr (std::is_floating_point_v<T>) {
    const bool plain = std::abs(value) < 1e15 && std::abs(value) > 1e-5;
    end = plain ? std::to_chars(digits.data(), limit, value, std::chars_format::fixed).ptr
                : std::to_chars(digits.data(), limit, value).ptr;
  } else {
    end = std::to_chars(digits.data(), limit, value).ptr;
  }
  append(out, {digits.data(), end});
}

}  // namespace

Grid::Grid(const Box& world, int dims, std::string_view divisions, std::int32_t srid)
    : fixed_(true), dims_(dims), srid_(srid), world_(world.projected(dims)) {
  for (int a = 0; a < dims; ++a) {
    if (!(world.lo[a] >= -kLargestCoordinate && world.hi[a] <= kLargestCoordinate &&
          world.size(a) >= kSmallestWorld)) {
      throw Error(Error::Kind::kValue, "the world of a grid must be finite and have an extent",
                  "Give a box with some size along every axis, like ST_MakeEnvelope(0, 0, 9, 9).");
    }
  }
  if (srid < 0 || srid > kLargestSrid) {
    throw Error(Error::Kind::kValue, "the SRID of a grid is out of range", "Use 0 to 999999.");
  }
  Scanner in(divisions, kDivisionsHint);
  do {
    const auto count = in.number<std::uint64_t>();
    const bool shifted = in.take("s");
    if (count == 0)
      throw Error(Error::Kind::kValue, "a layer needs at least one division", kDivisionsHint);
    if (count == 1 && !shifted) break;
    add_layer(count, shifted);
  } while (in.take(","));
  in.expect(in.at_end());
}

Grid Grid::parse(std::string_view text) {
  Scanner in(text, kGridHint);
  if (in.take("auto")) {
    const int dims = in.take("3d") ? 3 : 2;
    in.expect(in.at_end());
    return Grid(dims);
  }
  const std::string_view divisions = in.take_divisions();
  in.expect(in.take("over"));
  std::int32_t srid = 0;
  if (in.take("srid=")) {
    srid = in.number<std::int32_t>();
    in.expect(in.take(";"));
  }
  in.expect(in.take("box"));
  const int dims = in.take("3d") ? 3 : 2;
  Box world;
  in.expect(in.take("("));
  for (int a = 0; a < dims; ++a) world.lo[a] = in.number<double>();
  in.expect(in.take(","));
  for (int a = 0; a < dims; ++a) world.hi[a] = in.number<double>();
  in.expect(in.take(")") && in.at_end());
  return {world, dims, divisions, srid};
}

Vector<char> Grid::text() const {
  Vector<char> out;
  if (!fixed_) {
    append(out, dims_ == 3 ? "auto 3d" : "auto");
    return out;
  }
  for (int number = 0; number < layer_count_; ++number) {
    append_number(out, divisions_[number].count);
    append(out, divisions_[number].shifted ? "s," : ",");
  }
  append(out, "1 over ");
  if (srid_ != 0) {
    append(out, "SRID=");
    append_number(out, srid_);
    append(out, ";");
  }
  append(out, dims_ == 3 ? "BOX3D" : "BOX");
  for (const Point* corner : {&world_.lo, &world_.hi}) {
    for (int a = 0; a < dims_; ++a) {
      append(out, a > 0 ? " " : corner == &world_.lo ? "(" : ",");
      append_number(out, (*corner)[a]);
    }
  }
  append(out, ")");
  return out;
}

}  // namespace lss
