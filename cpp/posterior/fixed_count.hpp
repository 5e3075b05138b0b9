// The layers of all partitions into exactly k blocks, pruned relative to their own total.
#pragma once

#include <vector>

#include "prior/count_prior.hpp"
#include "recursion/count_layers.hpp"

namespace exactseg {

struct FixedCount {
  std::vector<Layer> layers; // 0 .. k
  std::vector<Index> oldest_patch;
  LogValue total;
  double loss = 0.0; // the dropped weight over the kept; 0 for the best partition
};

// Entry t bounds the log weight, under the tilt, of the partitions of the first t sites.
std::vector<double> tilted_bounds(const BlockCost &cost, Combine combine, double log_tilt,
                                  Monitor &monitor);

// The tilt x at which G(x) / x^k, a bound on the weight of k blocks, is nearly least. G is the sum
// or the maximum over all partitions. The search sets out from `middle`.
double tightest_log_tilt(const BlockCost &cost, Index blocks, Combine combine, double middle,
                         Monitor &monitor);

struct CountSearch {
  TwoWayCost cost; // with the shortcuts that this count needs, unless it had them
  double map_tilt; // the tightest for the best partition
};

// Also makes the monitor refuse passes that would take too long.
CountSearch prepare_count(const TwoWayCost &cost, const CountPrior &guide, Index blocks, double tol,
                          Monitor &monitor);

// Any tilt gives the same result within the budget; a tight one gives it sooner.
FixedCount fixed_count_pass(const TwoWayCost &cost, Index blocks, Combine combine, double log_tilt,
                            double loss_budget, Monitor &monitor);

} // namespace exactseg
