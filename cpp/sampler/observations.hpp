#pragma once

#include <vector>

#include "support/index.hpp"

namespace exactseg::sampler {

// One entry per site: its replicates' total weight and weighted mean. Values are scaled so that a
// block's weight is exp(-RSS). The RSS within sites is the same for all partitions.
struct Observations {
  Index channels = 1;
  std::vector<double> position;
  std::vector<double> weight;
  std::vector<double> value; // [site][channel]

  [[nodiscard]] Index sites() const { return length(position); }
};

} // namespace exactseg::sampler
