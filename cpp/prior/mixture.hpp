// The prior as a mixture of product priors:
// its fraction is in proportion to the mean of p^(b - 1) (1 - p)^(n - b) over the hazard p.
#pragma once

#include <optional>
#include <vector>

#include "prior/count_prior.hpp"
#include "support/monitor.hpp"

namespace exactseg {

// Tilts run side by side in groups of this many.
constexpr Index kLaneMultiple = 4;

// An upper bound on the posterior probability of one number of blocks.
struct CountBound {
  Index blocks;
  double log_bound;
};

// prior(b) is replaced by prior(centre) * sum_j exp(log_share[j] + (b - centre) * log_tilt_j).
struct Mixture {
  Index centre = 1;
  std::vector<double> log_odds; // increasing
  std::vector<double> log_share;
  double error = 0.0; // sum over b of bound(b) * the relative error of the replacement
};

// The smallest mixture of at most max_nodes whose error is within the budget, if there is one.
// `counts` is in increasing order.
std::optional<Mixture> fit_mixture(const CountPrior &prior, const std::vector<CountBound> &counts,
                                   double budget, Index max_nodes, Monitor &monitor);

// The rule of so many nodes that is exact up to twice as many blocks. Its nodes are known before
// the data are seen.
constexpr Index kFewBlocks = 16;
std::vector<double> few_block_log_odds(const CountPrior &prior, Index nodes);
std::optional<Mixture> few_block_mixture(const CountPrior &prior, Index nodes,
                                         const std::vector<CountBound> &counts, double budget,
                                         Monitor &monitor);

} // namespace exactseg
