// The cost model counts pairs of sampled rows to tell how crowded a place is, so rows have to be
// drawn independently. Those of one block are often neighbours in space: a sample of whole blocks
// would take the table for more crowded than it is, and one row from each block for less.
//
// A small table is read whole. Of a large one, each draw takes a random row of a random block.
#include "pg/maintenance/sampling.h"

#include "pg/postgis/geometry.h"
#include "pg/storage/pages.h"

extern "C" {
#include "access/htup_details.h"
#include "common/pg_prng.h"
}

namespace lss {
namespace {

constexpr std::size_t kMaxRows = 8192;

struct Drawn {
  Box box;
  Key key = 0;
  std::size_t rows_on_block = 0;
  bool boxed = false;
  bool is_course = false;
};

class Sampler {
 public:
  Sampler(Relation table, AttrNumber geom, AttrNumber iv, const Grid& grid, const Sampling& how)
      : reader_(table), geom_(geom), iv_(iv), grid_(grid), how_(how) {
    pg_prng_seed(&random_, how.seed);
    result_.sample.dims = grid.dims();
  }

  TableSample run() {
    const double rows = reader_.blocks() <= how_.blocks ? read_all() : read_some();
    double courses = 0;
    for (const Drawn& drawn : drawn_) {
      if (!drawn.boxed) continue;
      if (drawn.is_course) ++courses;
      result_.sample.boxes.push_back(drawn.box);
      result_.keys.push_back(drawn.key);
    }
    if (const auto boxed = static_cast<double>(result_.keys.size()); boxed > 0) {
      result_.written = static_cast<double>(written_) / static_cast<double>(met_);
      result_.sample.courses = courses / boxed;
      result_.sample.rows = rows * boxed / static_cast<double>(drawn_.size());
    }
    return std::move(result_);
  }

 private:
  std::uint64_t below(std::uint64_t limit) { return pg_prng_uint64_range(&random_, 0, limit - 1); }

  // These two return the number of rows in the table.
  double read_all() {
    reader_.visit_all([this](HeapTupleData& row) {
      meet(row);
      if (drawn_.size() < kMaxRows) {
        drawn_.push_back(read(row));
      } else if (const std::uint64_t slot = below(met_); slot < kMaxRows) {
        drawn_[slot] = read(row);
      }
    });
    return static_cast<double>(met_);
  }

  double read_some() {
    Vector<BlockNumber> draws(how_.blocks);
    for (BlockNumber& block : draws) block = static_cast<BlockNumber>(below(reader_.blocks()));
    std::ranges::sort(draws);
    double rows = 0;
    for (auto draw = draws.begin(); draw != draws.end();) {
      const auto next = std::upper_bound(draw, draws.end(), *draw);
      const auto times = static_cast<std::size_t>(next - draw);
      reader_.visit_page(*draw, [&](std::span<HeapTupleData> on_block, std::size_t /*free*/) {
        rows += static_cast<double>(times * on_block.size());
        draw_from(on_block, times);
      });
      draw = next;
    }
    // A row on an emptier block had a better chance. Few blocks are much fuller than the rest.
    double fullness = 0;
    for (const Drawn& it : drawn_) fullness += std::pow(it.rows_on_block, 2) / std::max(rows, 1.0);
    std::erase_if(drawn_, [&](const Drawn& it) {
      return pg_prng_double(&random_) * fullness >= static_cast<double>(it.rows_on_block);
    });
    return rows * reader_.blocks() / how_.blocks;
  }

  void draw_from(std::span<HeapTupleData> rows, std::size_t times) {
    for (const HeapTupleData& row : rows) meet(row);
    for (std::size_t i = 0; i < std::min(times, rows.size()); ++i) {
      std::swap(rows[i], rows[i + below(rows.size() - i)]);
      drawn_.push_back(read(rows[i]));
      drawn_.back().rows_on_block = rows.size();
    }
  }

  void meet(const HeapTupleData& row) {
    const TransactionId writer = HeapTupleHeaderGetXmin(row.t_data);
    if (TransactionIdIsNormal(writer) && TransactionIdFollowsOrEquals(writer, how_.since))
      ++written_;
    ++met_;
  }

  Drawn read(HeapTupleData& row) {
    const NullableDatum geom = reader_.column(row, geom_);
    const Geometry geometry = peek_geometry(geom);
    Drawn drawn{geometry.header.box, reader_.key(row, iv_, grid_.top()), 0,
                geometry.header.boxed()};
    if (drawn.key == grid_.top()) {
      drawn.boxed = drawn.boxed && true_box(geometry, geom.value).has_value();
      result_.empties_on_top |=
          geometry.header.extent == Header::Extent::kEmpty && grid_.nowhere() != grid_.top();
    }
    drawn.boxed = drawn.boxed && drawn.box.bounded(0) && drawn.box.bounded(1);
    drawn.is_course = geometry.header.looks_like_course();
    return drawn;
  }

  PageReader reader_;
  AttrNumber geom_;
  AttrNumber iv_;
  const Grid& grid_;
  Sampling how_;
  pg_prng_state random_{};
  std::uint64_t written_ = 0;
  std::uint64_t met_ = 0;
  Vector<Drawn> drawn_;
  TableSample result_;
};

}  // namespace

TableSample draw_sample(Relation table, AttrNumber geom, AttrNumber iv, const Grid& grid,
                        const Sampling& how) {
  return Sampler(table, geom, iv, grid, how).run();
}

}  // namespace lss
