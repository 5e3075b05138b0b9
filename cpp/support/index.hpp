#pragma once

#include <cstddef>
#include <limits>
#include <vector>

namespace exactseg {

using Index = std::ptrdiff_t;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

template <typename T> Index length(const std::vector<T> &values) {
  return static_cast<Index>(values.size());
}

// The change points of many partitions, laid end to end.
struct Partitions {
  std::vector<Index> changepoints;
  std::vector<Index> offsets{0}; // partition i is changepoints[offsets[i]:offsets[i + 1]]
};

} // namespace exactseg
