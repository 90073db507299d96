#include "stdw/draw/gltf.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

namespace stdw {
namespace {

// Codes from the glTF 2.0 specification.
constexpr int kLines = 1;
constexpr int kTriangles = 4;
constexpr int kUnsignedInt = 5125;
constexpr int kFloat = 5126;
constexpr int kVertexBuffer = 34962;
constexpr int kIndexBuffer = 34963;

// Bits 0, 1 and 2 of a corner's number pick the upper x, y and z. Faces run anticlockwise as seen
// from outside.
constexpr std::array<std::array<std::uint32_t, 4>, 6> kFaces{
    {{0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4}, {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6}}};

void append_word(std::string& bytes, std::size_t word) {
  for (unsigned shift = 0; shift < 32; shift += 8) {
    bytes += static_cast<char>(word >> shift);
  }
}

// The binary chunk of a file, and the JSON that describes its arrays.
struct Arrays {
  std::string binary;
  std::vector<std::string> views;
  std::vector<std::string> accessors;

  std::size_t add_vectors(const std::vector<std::array<float, 3>>& vectors) {
    const std::size_t offset = binary.size();
    std::array<float, 3> min = vectors.front();
    std::array<float, 3> max = min;
    for (const auto& vector : vectors) {
      for (std::size_t i = 0; i < vector.size(); ++i) {
        append_word(binary, std::bit_cast<std::uint32_t>(vector[i]));
        min[i] = std::min(min[i], vector[i]);
        max[i] = std::max(max[i], vector[i]);
      }
    }
    return describe(offset, kVertexBuffer,
                    fmt::format(R"("componentType":{},"count":{},"type":"VEC3",)"
                                R"("min":[{:.9g}],"max":[{:.9g}])",
                                kFloat, vectors.size(), fmt::join(min, ","), fmt::join(max, ",")));
  }

  std::size_t add_indices(const std::vector<std::uint32_t>& indices) {
    const std::size_t offset = binary.size();
    for (const std::uint32_t index : indices) {
      append_word(binary, index);
    }
    return describe(offset, kIndexBuffer,
                    fmt::format(R"("componentType":{},"count":{},"type":"SCALAR")", kUnsignedInt,
                                indices.size()));
  }

  std::size_t describe(std::size_t offset, int target, const std::string& accessor) {
    accessors.push_back(fmt::format(R"({{"bufferView":{},{}}})", views.size(), accessor));
    views.push_back(fmt::format(R"({{"buffer":0,"byteOffset":{},"byteLength":{},"target":{}}})",
                                offset, binary.size() - offset, target));
    return accessors.size() - 1;
  }
};

}  // namespace

std::uint32_t Gltf::Primitive::add(Vertex vertex, Colour colour) {
  positions.push_back({vertex[0], vertex[2], -vertex[1]});
  // Squaring is close enough to undoing sRGB's curve.
  colours.push_back({colour[0] * colour[0], colour[1] * colour[1], colour[2] * colour[2]});
  return static_cast<std::uint32_t>(positions.size() - 1);
}

std::uint32_t Gltf::Primitive::add_corners(Vertex lo, Vertex hi, Colour colour) {
  const auto first = static_cast<std::uint32_t>(positions.size());
  for (const float z : {lo[2], hi[2]}) {
    for (const float y : {lo[1], hi[1]}) {
      add({lo[0], y, z}, colour);
      add({hi[0], y, z}, colour);
    }
  }
  return first;
}

void Gltf::solid(Vertex lo, Vertex hi, Colour colour) {
  const std::uint32_t first = triangles_.add_corners(lo, hi, colour);
  for (const auto& face : kFaces) {
    for (const std::size_t corner : {0, 1, 2, 0, 2, 3}) {
      triangles_.indices.push_back(first + face[corner]);
    }
  }
}

void Gltf::wireframe(Vertex lo, Vertex hi, Colour colour) {
  const std::uint32_t first = lines_.add_corners(lo, hi, colour);
  for (std::uint32_t corner = 0; corner < 8; ++corner) {
    for (const std::uint32_t axis_bit : {1U, 2U, 4U}) {
      if ((corner & axis_bit) == 0) {
        lines_.indices.insert(lines_.indices.end(), {first + corner, first + corner + axis_bit});
      }
    }
  }
}

void Gltf::line(Vertex from, Vertex to, Colour colour) {
  lines_.indices.push_back(lines_.add(from, colour));
  lines_.indices.push_back(lines_.add(to, colour));
}

std::string Gltf::bytes() const {
  Arrays arrays;
  std::vector<std::string> primitives;
  for (const Primitive* primitive : {&triangles_, &lines_}) {
    if (primitive->indices.empty()) {
      continue;
    }
    const std::size_t positions = arrays.add_vectors(primitive->positions);
    const std::size_t colours = arrays.add_vectors(primitive->colours);
    const std::size_t indices = arrays.add_indices(primitive->indices);
    const bool is_lines = primitive == &lines_;
    primitives.push_back(fmt::format(
        R"({{"attributes":{{"POSITION":{},"COLOR_0":{}}},"indices":{},"mode":{},"material":{}}})",
        positions, colours, indices, is_lines ? kLines : kTriangles, is_lines ? 1 : 0));
  }
  std::string json = fmt::format(
      R"({{"asset":{{"version":"2.0","generator":"stdw"}},"scene":0,"scenes":[{{"nodes":[0]}}],)"
      R"("nodes":[{{"mesh":0}}],"meshes":[{{"primitives":[{}]}}],)"
      R"("extensionsUsed":["KHR_materials_unlit"],)"
      R"("materials":[{{"pbrMetallicRoughness":{{"metallicFactor":0}}}},)"
      R"({{"pbrMetallicRoughness":{{"metallicFactor":0}},)"
      R"("extensions":{{"KHR_materials_unlit":{{}}}}}}],)"
      R"("accessors":[{}],"bufferViews":[{}],"buffers":[{{"byteLength":{}}}]}})",
      fmt::join(primitives, ","), fmt::join(arrays.accessors, ","), fmt::join(arrays.views, ","),
      arrays.binary.size());
  json.resize((json.size() + 3) / 4 * 4, ' ');

  constexpr std::size_t kHeaderBytes = 12 + 2 * 8;  // of the file and of its two chunks
  std::string file = "glTF";
  append_word(file, 2);
  append_word(file, kHeaderBytes + json.size() + arrays.binary.size());
  append_word(file, json.size());
  file.append("JSON").append(json);
  append_word(file, arrays.binary.size());
  file.append("BIN\0", 4).append(arrays.binary);
  return file;
}

}  // namespace stdw
