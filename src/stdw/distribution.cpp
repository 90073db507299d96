#include "stdw/distribution.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "stdw/error.h"

namespace stdw {
namespace {

constexpr int kZipfBands = 100;
constexpr double kMaxZipfExponent = 20;
constexpr int kGaussianTries = 32;

}  // namespace

Distribution::Distribution(Kind kind, double min, double max) : kind_(kind), min_(min), max_(max) {
  if (!std::isfinite(min) || !std::isfinite(max)) {
    throw Error("a distribution needs finite numbers");
  }
  if (min > max) {
    throw Error(fmt::format("min ({}) is above max ({})", min, max));
  }
}

Distribution Distribution::fixed(double value) { return {Kind::kFixed, value, value}; }

Distribution Distribution::uniform(double min, double max) { return {Kind::kUniform, min, max}; }

Distribution Distribution::gaussian(double mean, double deviation, double min, double max) {
  if (deviation < 0) {
    throw Error(fmt::format("deviation ({}) is negative", deviation));
  }
  Distribution result(Kind::kGaussian, min, max);
  if (mean < min || mean > max) {
    throw Error(fmt::format("mean ({}) is not between min ({}) and max ({})", mean, min, max));
  }
  result.mean_ = mean;
  result.deviation_ = deviation;
  return result;
}

Distribution Distribution::zipf(double exponent, double min, double max) {
  if (exponent < 0 || exponent > kMaxZipfExponent) {
    throw Error(fmt::format("exponent ({}) is not between 0 and {}", exponent, kMaxZipfExponent));
  }
  std::vector<double> ends;
  double total = 0;
  for (int band = 1; band <= kZipfBands; ++band) {
    total += portable_pow(band, -exponent);
    ends.push_back(total);
  }
  Distribution result(Kind::kZipf, min, max);
  result.band_ends_ = std::make_shared<const std::vector<double>>(std::move(ends));
  return result;
}

double Distribution::draw(Random& random) const {
  switch (kind_) {
    case Kind::kFixed:
      return min_;
    case Kind::kUniform:
      break;
    case Kind::kGaussian:
      for (int i = 0; i < kGaussianTries; ++i) {
        const double value = mean_ + deviation_ * random.gaussian();
        if (value >= min_ && value <= max_) {
          return value;
        }
      }
      break;  // The bell is so much wider than the range that it is flat there.
    case Kind::kZipf: {
      const std::vector<double>& ends = *band_ends_;
      const auto band = std::ranges::lower_bound(ends, random.uniform(0, ends.back()));
      const double place = static_cast<double>(band - ends.begin()) + random.uniform();
      return min_ + (max_ - min_) * place / kZipfBands;
    }
  }
  return random.uniform(min_, max_);
}

}  // namespace stdw
