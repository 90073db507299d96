// Rows of one block are often neighbours in space too, and a sample of whole blocks would take the
// table for more crowded than it is. So one row is drawn from each run of so many, and the runs
// double in length whenever the sample is full. A large table gives at most a row a block.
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
  BlockNumber block = 0;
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
    const std::uint64_t blocks = reader_.blocks();
    const std::uint64_t read = std::min<std::uint64_t>(blocks, how_.blocks);
    for (std::uint64_t i = 0; i < read; ++i) {
      const std::uint64_t first = i * blocks / read;
      const std::uint64_t block = first + below((i + 1) * blocks / read - first);
      reader_.visit(static_cast<BlockNumber>(block), [this](HeapTupleData& row) { meet(row); });
    }
    const bool spread = read < blocks && (run_length_ > 1 || how_.blocks < Sampling::kMostBlocks);
    double boxed = 0;
    double courses = 0;
    for (std::size_t i = 0; i < drawn_.size(); ++i) {
      if (!drawn_[i].boxed) continue;
      ++boxed;
      if (drawn_[i].is_course) ++courses;
      if (spread && i > 0 && drawn_[i - 1].boxed && drawn_[i].block == drawn_[i - 1].block)
        continue;
      result_.sample.boxes.push_back(drawn_[i].box);
      result_.keys.push_back(drawn_[i].key);
    }
    if (boxed > 0) {
      result_.written = static_cast<double>(written_) / static_cast<double>(met_);
      result_.sample.courses = courses / boxed;
      result_.sample.rows = static_cast<double>(met_) * boxed / static_cast<double>(drawn_.size()) *
                            static_cast<double>(blocks) / static_cast<double>(read);
    }
    return std::move(result_);
  }

 private:
  std::uint64_t below(std::uint64_t limit) { return pg_prng_uint64_range(&random_, 0, limit - 1); }

  void meet(HeapTupleData& row) {
    const TransactionId writer = HeapTupleHeaderGetXmin(row.t_data);
    if (TransactionIdIsNormal(writer) && TransactionIdFollowsOrEquals(writer, how_.since))
      ++written_;
    if (met_++ != next_) return;
    drawn_.push_back(read(row));
    if (drawn_.size() == kMaxRows) {
      for (std::size_t i = 0; i < kMaxRows / 2; ++i) drawn_[i] = drawn_[2 * i + below(2)];
      drawn_.resize(kMaxRows / 2);
      run_length_ *= 2;
    }
    next_ = drawn_.size() * run_length_ + below(run_length_);
  }

  Drawn read(HeapTupleData& row) {
    const NullableDatum geom = reader_.column(row, geom_);
    const Geometry geometry = peek_geometry(geom);
    Drawn drawn{geometry.header.box, reader_.key(row, iv_, grid_.top()),
                ItemPointerGetBlockNumber(&row.t_self), geometry.header.boxed()};
    if (drawn.key == grid_.top()) {
      drawn.boxed = drawn.boxed && true_box(geometry, geom.value).has_value();
      result_.empties_on_top |=
          geometry.header.extent == Header::Extent::kEmpty && grid_.nowhere() != grid_.top();
    }
    drawn.boxed = drawn.boxed && drawn.box.bounded(0) && drawn.box.bounded(1);
    drawn.is_course = geometry.header.type == ShapeType::kLine && geometry.header.has_m;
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
  std::uint64_t next_ = 0;
  std::uint64_t run_length_ = 1;
  Vector<Drawn> drawn_;
  TableSample result_;
};

}  // namespace

TableSample draw_sample(Relation table, AttrNumber geom, AttrNumber iv, const Grid& grid,
                        const Sampling& how) {
  return Sampler(table, geom, iv, grid, how).run();
}

}  // namespace lss
