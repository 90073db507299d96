#pragma once

#include <memory>
#include <vector>

#include "stdw/random.h"

namespace stdw {

// A distribution of one number between min() and max().
class Distribution {
 public:
  enum class Kind { kFixed, kUniform, kGaussian, kZipf };

  // These throw Error if the parameters contradict each other.
  static Distribution fixed(double value);
  static Distribution uniform(double min, double max);
  // Values beyond `min` and `max` are drawn again.
  static Distribution gaussian(double mean, double deviation, double min, double max);
  // The range is cut into 100 bands, and the n-th from `min` has the weight 1 / n^exponent.
  static Distribution zipf(double exponent, double min, double max);

  [[nodiscard]] double min() const { return min_; }
  [[nodiscard]] double max() const { return max_; }
  double draw(Random& random) const;

 private:
  Distribution(Kind kind, double min, double max);

  Kind kind_;
  double min_;
  double max_;
  double mean_ = 0;
  double deviation_ = 0;
  std::shared_ptr<const std::vector<double>> band_ends_;  // Zipf's cumulative weights
};

}  // namespace stdw
