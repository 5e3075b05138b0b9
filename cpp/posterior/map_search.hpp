#pragma once

#include <vector>

#include "model/block_cost.hpp"
#include "prior/count_prior.hpp"
#include "support/monitor.hpp"

namespace exactseg {

// The change points of the heaviest partition. The log prior is convex in the number of blocks b,
// so that partition also wins under any product prior with log odds in slope(b - 1) .. slope(b).
std::vector<Index> find_map(const BlockCost &cost, const CountPrior &prior, double guess,
                            Monitor &monitor);

} // namespace exactseg
