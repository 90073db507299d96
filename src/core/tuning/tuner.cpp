// The choice of layers is a facility location problem. Sampled rows of one zone and of about one
// size form a group; each group takes the cheapest of the layers that are open, and each open
// layer has a price.
#include "core/tuning/tuner.h"

#include "core/tuning/zoning.h"

namespace lss {
namespace {

using Shape = Model::Shape;

// Finer steps than these gain nothing that the model could tell.
constexpr std::array kPlaneSides = {4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 18, 20, 24, 28, 32};
constexpr int kMostShiftedSide = 8;
// Sizes are told apart to an eighth of an octave, and grouped by half octaves.
constexpr int kGradesPerOctave = 8;
constexpr int kGradesPerClass = 4;
constexpr std::size_t kMaxExponents = 24;
constexpr int kMaxRounds = 32;
// The share of the cost that one more layer can seem to save on rows that are spread evenly.
constexpr double kSampleNoise = 0.02;
constexpr float kUnfit = std::numeric_limits<float>::infinity();

struct Member {
  std::uint32_t zone;
  int grade;  // of its size; 0 if that is too small to matter
  std::uint32_t row;

  int size_class() const { return (grade + kGradesPerClass - 1) / kGradesPerClass; }
  auto operator<=>(const Member&) const = default;
};

struct Group {
  std::span<const Member> members;
  double size = 0;  // the largest
  double far = 0;   // from the origin
  double share = 0;

  std::uint32_t zone() const { return members[0].zone; }
};

class Search {
 public:
  Search(const Model& model, std::span<const LayerId> present, const Thresholds& thresholds)
      : model_(model), present_(present), thresholds_(thresholds) {
    form_groups();
    list_candidates();
    price_candidates();
  }

  Layout run() {
    Open open;
    for (std::size_t c = 0; c < shapes_.size(); ++c) {
      if (is_present(c)) open.push_back(c);
    }
    close_needless(open);
    improve(open);
    while (open.size() < static_cast<std::size_t>(thresholds_.max_layers)) {
      // A further layer may pay only once the others have made room for it.
      Open wider = open;
      const std::optional<std::size_t> added = best_addition(open);
      if (!added) break;
      wider.push_back(*added);
      improve(wider);
      close_needless(wider);
      if (!(total(wider) < (1 - kSampleNoise) * total(open))) break;
      open = wider;
    }
    close_sparse(open);
    return lay_out(open);
  }

 private:
  using Open = Vector<std::size_t>;  // numbers of candidates

  double size_at(double grade) const { return small_ * std::exp2(grade / kGradesPerOctave); }

  void form_groups() {
    const Vector<Box>& boxes = model_.sample().boxes;
    for (std::uint32_t zone = 0; zone < model_.crowding().zones(); ++zone) {
      small_ = std::min(small_, model_.spacing(zone) / 16);
    }
    for (std::uint32_t row = 0; row < boxes.size(); ++row) {
      const double octaves = std::log2(std::max(longer_side(boxes[row]) / small_, 1.0));
      members_.push_back({model_.crowding().zone_of(row),
                          static_cast<int>(std::ceil(octaves * kGradesPerOctave)), row});
    }
    std::sort(members_.begin(), members_.end());
    for (const Member& member : members_) {
      if (groups_.empty() || groups_.back().zone() != member.zone ||
          groups_.back().members[0].size_class() != member.size_class()) {
        groups_.push_back({.members = {&member, 0}});
      }
      Group& group = groups_.back();
      const Box& box = boxes[member.row];
      group.members = {group.members.data(), group.members.size() + 1};
      group.size = std::max(group.size, longer_side(box));
      group.far = std::max({group.far, -box.lo[0], -box.lo[1], box.hi[0], box.hi[1]});
      group.share += 1 / static_cast<double>(boxes.size());
      last_grade_ = std::max(last_grade_, member.grade);
    }
  }

  // Strides from below the spacing of rows to far above it, around their sizes, and no finer than
  // reaches them. If those are too many, the ones that suit the most rows.
  Vector<int> exponents() const {
    const int reach_bits = model_.sample().dims == 2 ? 22 : 18;
    Vector<std::pair<double, int>> wanted;
    for (const Group& group : groups_) {
      const int finest = std::ilogb(std::max(group.far, 1e-36)) - reach_bits;
      const int spacing = std::ilogb(model_.spacing(group.zone()));
      const int size = std::ilogb(std::max(group.size, small_));
      const int from = std::max({spacing - 2, size - 3, finest});
      for (int e = from; e <= std::max({spacing + 6, size + 2, from}); ++e) {
        auto found = std::ranges::find(wanted, e, &std::pair<double, int>::second);
        if (found == wanted.end()) found = wanted.insert(found, {0, e});
        found->first += group.share;
      }
    }
    std::sort(wanted.rbegin(), wanted.rend());
    Vector<int> all;
    for (const auto& [share, exponent] : wanted) {
      if (all.size() < kMaxExponents) all.push_back(exponent);
    }
    return all;
  }

  void list_candidates() {
    const int dims = model_.sample().dims;
    Vector<LayerId> ids;
    const auto add = [&](const LatticeSpec& spec) {
      if (const std::optional<LayerId> id = lattice_id(dims, spec)) ids.push_back(*id);
    };
    const Vector<int> z_exponents = model_.z_exponents();
    for (const int exponent : exponents()) {
      for (const int side : dims == 2 ? kPlaneSides : lattice_quarters(dims)) {
        add({exponent, side, false, std::nullopt});
        if (dims == 2 && side <= kMostShiftedSide) add({exponent, side, true, std::nullopt});
        for (const int z_exponent : z_exponents) add({exponent, side, false, z_exponent});
      }
    }
    for (const LayerId id : present_) {
      if (lattice_spec(dims, id)) ids.push_back(id);
    }
    std::sort(ids.begin(), ids.end());
    ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
    for (const LayerId id : ids) shapes_.push_back(model_.shape(id));
  }

  void price_candidates() {
    const double weight = 1 / static_cast<double>(members_.size());
    Vector<double> by_grade;
    costs_.reserve(shapes_.size() * groups_.size());
    for (const Shape& shape : shapes_) {
      poll();
      by_grade.assign(last_grade_ + 1, -1);
      for (const Group& group : groups_) {
        // Even a point has a size, once it has moved off the coordinates that a float can hold.
        if (shape.largest <= 0 || group.size > shape.largest || group.far > shape.reach) {
          costs_.push_back(kUnfit);
          continue;
        }
        double motion = 0;
        for (const Member& member : group.members) {
          double& cost = by_grade[member.grade];
          if (cost < 0) {
            cost = model_.motion_cost(shape, member.grade == 0 ? 0 : size_at(member.grade - 0.5));
          }
          motion += cost;
        }
        costs_.push_back(static_cast<float>(group.share * model_.place_cost(shape, group.zone()) +
                                            weight * motion));
      }
    }
  }

  std::span<const float> costs_of(std::size_t candidate) const {
    return std::span(costs_).subspan(candidate * groups_.size(), groups_.size());
  }

  bool is_present(std::size_t candidate) const {
    return std::find(present_.begin(), present_.end(), shapes_[candidate].id) != present_.end();
  }

  double price(std::size_t candidate) const {
    const bool novel = !present_.empty() && !is_present(candidate);
    return model_.layer_cost() + (novel ? thresholds_.min_gain / 2 : 0);
  }

  // For each group, its least cost on an open layer or on the top.
  Vector<float> least_costs(const Open& open) const {
    Vector<float> least;
    least.reserve(groups_.size());
    for (const Group& group : groups_) {
      least.push_back(static_cast<float>(group.share * model_.top_cost(group.zone())));
    }
    for (const std::size_t candidate : open) {
      const std::span<const float> costs = costs_of(candidate);
      for (std::size_t g = 0; g < least.size(); ++g) least[g] = std::min(least[g], costs[g]);
    }
    return least;
  }

  double total(const Open& open) const {
    double sum = 0;
    for (const float cost : least_costs(open)) sum += cost;
    for (const std::size_t candidate : open) sum += price(candidate);
    return sum;
  }

  std::optional<std::size_t> best_addition(const Open& open) const {
    poll();
    const Vector<float> least = least_costs(open);
    std::optional<std::size_t> best;
    double best_sum = kInfinity;
    for (std::size_t c = 0; c < shapes_.size(); ++c) {
      const std::span<const float> costs = costs_of(c);
      double sum = price(c);
      for (std::size_t g = 0; g < least.size(); ++g) sum += std::min(least[g], costs[g]);
      if (sum < best_sum && std::find(open.begin(), open.end(), c) == open.end()) {
        best_sum = sum;
        best = c;
      }
    }
    return best;
  }

  static Open without(Open open, std::size_t place) {
    open.erase(open.begin() + static_cast<std::ptrdiff_t>(place));
    return open;
  }

  // Replaces each layer by the best one in its stead, until that changes nothing.
  void improve(Open& open) const {
    bool changed = true;
    for (int round = 0; changed && round < kMaxRounds; ++round) {
      changed = false;
      for (std::size_t i = 0; i < open.size(); ++i) {
        const std::size_t best = *best_addition(without(open, i));
        changed |= best != open[i];
        open[i] = best;
      }
    }
  }

  void close_needless(Open& open) const {
    while (!open.empty()) {
      Open best;
      double best_total = kInfinity;
      for (std::size_t i = 0; i < open.size(); ++i) {
        const Open fewer = without(open, i);
        if (const double sum = total(fewer); sum < best_total) {
          best_total = sum;
          best = fewer;
        }
      }
      const bool too_many = open.size() > static_cast<std::size_t>(thresholds_.max_layers);
      if (!too_many && best_total > total(open)) return;
      open = best;
    }
  }

  // The place in `open` of the group's layer; nothing for the top.
  std::optional<std::size_t> choice_of(std::size_t group, const Open& open) const {
    std::optional<std::size_t> best;
    double least = groups_[group].share * model_.top_cost(groups_[group].zone());
    for (std::size_t i = 0; i < open.size(); ++i) {
      if (costs_of(open[i])[group] < least) {
        least = costs_of(open[i])[group];
        best = i;
      }
    }
    return best;
  }

  void close_sparse(Open& open) const {
    while (open.size() > 1) {
      Vector<double> shares(open.size());
      for (std::size_t g = 0; g < groups_.size(); ++g) {
        if (const auto choice = choice_of(g, open)) shares[*choice] += groups_[g].share;
      }
      const auto least = std::min_element(shares.begin(), shares.end());
      if (*least >= thresholds_.min_share) return;
      open = without(open, least - shares.begin());
    }
  }

  Layout lay_out(const Open& open) const {
    Vector<Assignment> assignments;
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      const std::optional<std::size_t> choice = choice_of(g, open);
      if (!choice) continue;
      const double bound = size_at(groups_[g].members[0].size_class() * kGradesPerClass);
      assignments.push_back({groups_[g].zone(), bound, shapes_[open[*choice]]});
    }
    return zoned_layout(model_, assignments);
  }

  const Model& model_;
  std::span<const LayerId> present_;
  Thresholds thresholds_;
  double small_ = kInfinity;  // sizes up to this do not matter
  int last_grade_ = 0;
  Vector<Member> members_;
  Vector<Group> groups_;
  Vector<Shape> shapes_;  // the candidates
  Vector<float> costs_;   // by candidate, then by group
};

}  // namespace

Layout propose_layout(const Model& model, std::span<const LayerId> present,
                      const Thresholds& thresholds) {
  return Search(model, present, thresholds).run();
}

bool is_worthwhile(const Estimate& present, const Estimate& proposed, double min_gain) {
  return present.cost - proposed.cost > min_gain * (1 + proposed.read_cost);
}

}  // namespace lss
