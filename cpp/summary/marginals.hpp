#pragma once

#include <vector>

#include "model/block_model.hpp"
#include "posterior/block_law.hpp"

namespace exactseg {

struct Marginals {
  // Per site, the total weight of the blocks that hold it. The two passes round differently, so it
  // strays from 1 where costs are huge; dividing by it removes that.
  std::vector<double> coverage;
  std::vector<double> changepoint; // per site
  std::vector<double> mean;        // [channel][point]
};

// mean(i) = sum over the blocks that hold i of P(block) * E[signal(i) | block]
// The model may have more missing points than the one that gave the law.
Marginals compute_marginals(const BlockModel &model, const BlockLaw &law, Monitor &monitor);

// The same sum of E[(signal(i) - mean(i))^2 | block], as [channel][point].
std::vector<double> compute_variance(const BlockModel &model, const BlockLaw &law,
                                     const Marginals &marginals, Monitor &monitor);

} // namespace exactseg
