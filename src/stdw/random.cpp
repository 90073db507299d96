#include "stdw/random.h"

#include <cmath>
#include <numbers>

namespace stdw {

double portable_log(double x) {
  int exponent = 0;
  double mantissa = std::frexp(x, &exponent);
  if (mantissa < std::numbers::sqrt2 / 2) {
    mantissa *= 2;
    --exponent;
  }
  // log m = 2 (z + z^3/3 + z^5/5 + ...), and |z| < 0.172 here.
  const double z = (mantissa - 1) / (mantissa + 1);
  double sum = 0;
#pragma GCC unroll 10
  for (int n = 19; n >= 1; n -= 2) {
    sum = sum * (z * z) + 1.0 / n;
  }
  return 2 * z * sum + exponent * std::numbers::ln2;
}

double portable_pow(double base, double exponent) {
  if (base == 0) {
    return 0;
  }
  const double power = exponent * portable_log(base);
  const double twos = std::floor(power / std::numbers::ln2 + 0.5);
  const double rest = power - twos * std::numbers::ln2;
  double sum = 1;
  for (int n = 14; n >= 1; --n) {
    sum = 1 + sum * rest / n;
  }
  return std::ldexp(sum, static_cast<int>(twos));
}

// Marsaglia's polar method.
double Random::gaussian() {
  while (true) {
    const double x = uniform(-1, 1);
    const double y = uniform(-1, 1);
    const double square = x * x + y * y;
    if (square > 0 && square < 1) {
      return x * std::sqrt(-2 * portable_log(square) / square);
    }
  }
}

void Random::direction(std::span<double> vector) {
  double square = 0;
  while (square == 0) {
    for (double& x : vector) {
      x = gaussian();
      square += x * x;
    }
  }
  const double length = std::sqrt(square);
  for (double& x : vector) {
    x /= length;
  }
}

}  // namespace stdw
