#include "core/serialized.h"

#include <gtest/gtest.h>

#include <string>

namespace lss {
namespace {

constexpr char kBox = 0x04;
constexpr char kVersion2 = 0x40;
constexpr char kBit4 = 0x10;

template <class T>
std::string raw(std::initializer_list<T> values) {
  return {reinterpret_cast<const char*>(values.begin()), values.size() * sizeof(T)};
}

std::string start(int flags) {
  return {0, 0x10, static_cast<char>(0xE6), static_cast<char>(flags)};
}
std::string part(ShapeType type, unsigned count) {
  return raw({static_cast<unsigned>(type), count});
}

TEST(Serialized, RoundsAPointOutwardsToFloats) {
  const std::string bytes = start(kVersion2) + part(ShapeType::kPoint, 1) + raw({20000000.4, -1.5});
  const Header header = read_header(bytes);
  EXPECT_EQ(header.srid, 4326);
  EXPECT_TRUE(header.boxed());
  EXPECT_EQ(header.box, Box::planar(20000000, -1.5, 20000002, -1.5));
}

TEST(Serialized, KnowsFlatPointsByAnExample) {
  constexpr char kZ = 0x01;
  const std::string head = start(kVersion2) + part(ShapeType::kPoint, 1);
  const FlatPoints points = FlatPoints::like(head + raw({1.0, 2.0})).value_or(FlatPoints());
  EXPECT_EQ(points.coordinates_of(head + raw({20000000.4, -1.5})), (std::array{20000000.4, -1.5}));
  std::string other_srid = head;
  ++other_srid[2];
  const std::string high =
      start(kVersion2 | kZ) + part(ShapeType::kPoint, 1) + raw({1.0, 2.0, 3.0});
  for (const std::string& other : {head + raw({1.0}), other_srid + raw({1.0, 2.0}), high}) {
    EXPECT_EQ(points.coordinates_of(other), std::nullopt);
  }
  EXPECT_FALSE(FlatPoints::like(high));
}

TEST(Serialized, KnowsAPlainPointByItsFirstBytes) {
  constexpr char kZ = 0x01;
  constexpr char kGeodetic = 0x08;
  const std::string point = part(ShapeType::kPoint, 1) + raw({1.0, 2.0});
  EXPECT_EQ(srid_of_point(start(0) + point), 4326);
  EXPECT_EQ(srid_of_point(start(kVersion2 | kZ) + point + raw({3.0})), 4326);
  for (const std::string& other :
       {start(kVersion2 | kGeodetic) + point, start(kVersion2) + part(ShapeType::kPoint, 0),
        start(kVersion2) + part(ShapeType::kMultiPoint, 1) + point,
        start(kVersion2 | kBox) + raw({1, 1, 1, 1}) + point}) {
    EXPECT_EQ(srid_of_point(other), std::nullopt);
  }
}

TEST(Serialized, FindsTheStoredBoxInBothVersions) {
  const std::string rest = raw({1.0F, 2.0F, 3.0F, 4.0F}) + part(ShapeType::kLine, 1000);
  for (const std::string& bytes :
       {start(kBox) + rest, start(kBox | kBit4) + rest, start(kBox | kVersion2) + rest,
        start(kBox | kVersion2 | kBit4) + raw({1ULL}) + rest}) {
    const Header header = read_header(bytes);
    EXPECT_EQ(header.box, Box::planar(1, 3, 2, 4));
    EXPECT_EQ(header.type, ShapeType::kLine);
  }
}

TEST(Serialized, TellsEmptyFromIrregular) {
  const auto extent = [](const std::string& body) {
    return read_header(start(kVersion2) + body).extent;
  };
  EXPECT_EQ(extent(part(ShapeType::kPoint, 0)), Header::Extent::kEmpty);
  EXPECT_EQ(extent(part(ShapeType::kCollection, 1) + part(ShapeType::kPolygon, 0)),
            Header::Extent::kEmpty);
  for (const double x : {std::nan(""), kInfinity, -1e300}) {
    EXPECT_EQ(extent(part(ShapeType::kPoint, 1) + raw({x, 0.0})), Header::Extent::kIrregular);
  }
  EXPECT_EQ(extent(part(ShapeType::kCircularString, 3) + raw({0.0, 0.0, 1.0, 1.0, 2.0, 0.0})),
            Header::Extent::kIrregular);
}

TEST(Serialized, NoticesAStoredBoxThatMissesAVertex) {
  const auto is_true = [](double x) {
    const std::string bytes = start(kBox | kVersion2) + raw({0.0F, 2.0F, 0.0F, 2.0F}) +
                              part(ShapeType::kLine, 3) + raw({0.0, 0.0, x, 1.0, 2.0, 2.0});
    return box_is_true(read_header(bytes));
  };
  EXPECT_TRUE(is_true(1));
  EXPECT_FALSE(is_true(3));
  EXPECT_FALSE(is_true(std::nan("")));
}

TEST(Serialized, TrustsNothingThatIsCutShortOrNestedWithoutEnd) {
  const std::string polygon = start(kVersion2) + part(ShapeType::kPolygon, 1) + raw({4U, 0U}) +
                              raw({0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0});
  EXPECT_TRUE(read_header(polygon).boxed());
  for (std::size_t size = 0; size < polygon.size(); ++size) {
    EXPECT_EQ(read_header({polygon.data(), size}).extent, Header::Extent::kIrregular);
  }
  std::string nested = start(kVersion2);
  for (int i = 0; i < 100000; ++i) nested += part(ShapeType::kCollection, 1);
  EXPECT_EQ(read_header(nested).extent, Header::Extent::kIrregular);
}

}  // namespace
}  // namespace lss
