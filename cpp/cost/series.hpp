#pragma once

#include <vector>

#include "support/index.hpp"

namespace exactseg {

// The input, point by point. Values are scaled so that a block's weight is exp(-RSS).
// A site is a distinct observed position; it owns its replicates and the missing points after it.
struct Series {
  Index channels = 1;
  Index degree = 0;
  Index min_size = 1;
  std::vector<double> position;
  std::vector<double> weight;     // 0 where the point is missing
  std::vector<double> value;      // [channel][point], 0 where the point is missing
  std::vector<Index> first_point; // site i owns the points first_point[i] .. first_point[i + 1] - 1

  [[nodiscard]] Index points() const { return length(position); }
  [[nodiscard]] Index sites() const { return length(first_point) - 1; }
  [[nodiscard]] const double *channel(Index c) const { return value.data() + (c * points()); }
};

// The sites alone, each with its replicates' total weight and weighted mean. The arrays repeat
// their last entry to fill a whole tile.
struct Sites {
  explicit Sites(const Series &series);
  [[nodiscard]] Sites reversed() const;
  [[nodiscard]] const double *channel(Index c) const { return value.data() + (c * stride); }

  Index size;
  Index stride;
  Index channels;
  std::vector<double> position;
  std::vector<double> weight;
  std::vector<double> value; // [channel][site]
  double replicate_cost = 0; // RSS within sites, which every partition pays
  bool is_even = true;       // unit weights, one apart

private:
  void fill_last_tile();
};

} // namespace exactseg
