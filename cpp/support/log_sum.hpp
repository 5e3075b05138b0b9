#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "support/index.hpp"

namespace exactseg {

// log of the sum of exp(logs)
inline double log_sum(const std::vector<double> &logs) {
  const double largest = *std::max_element(logs.begin(), logs.end());
  if (largest == -kInfinity) {
    return largest;
  }
  return largest +
         std::log(std::accumulate(logs.begin(), logs.end(), 0.0, [&](double sum, double x) {
           return sum + std::exp(x - largest);
         }));
}

} // namespace exactseg
