#pragma once

#include <vector>

#include "model/model_input.hpp"

namespace exactseg {

// The input, point by point. Values are scaled so that a block's weight is exp(-RSS).
struct Series : Layout {
  explicit Series(ModelInput input);

  std::vector<double> position;
  std::vector<double> weight; // 0 where the point is missing
  std::vector<double> value;  // [channel][point], 0 where the point is missing
  std::vector<double> spread; // per channel, the signal's variance along each basis function
  Index channels;
  Index degree;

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
