#pragma once

#include "support/index.hpp"

namespace exactseg {

// A logarithm as a rounded part and its small correction.
struct LogValue {
  double rounded = -kInfinity;
  double correction = 0.0;
};

// Knuth's two-sum. Needs finite arguments.
inline LogValue exact_sum(double a, double b) {
  const double sum = a + b;
  const double from_b = sum - a;
  return {sum, (a - (sum - from_b)) + (b - from_b)};
}

} // namespace exactseg
