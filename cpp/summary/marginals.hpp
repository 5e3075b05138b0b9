#pragma once

#include <vector>

#include "summary/fit_sweep.hpp"

namespace exactseg {

struct Marginals {
  // Per site, the total weight of the blocks that hold it. The two passes round differently, so it
  // strays from 1 where costs are huge; dividing by it removes that.
  std::vector<double> coverage;
  std::vector<double> changepoint; // per site
  std::vector<double> mean;        // [channel][point]
};

// mean(i) = sum over the blocks that hold i of P(block) * fit_block(i)
Marginals compute_marginals(const Sweep &sweep, Monitor &monitor);

} // namespace exactseg
