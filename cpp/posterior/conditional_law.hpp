// The posterior given the number of blocks. The prior is then the same for every partition.
#pragma once

#include <memory>

#include "cost/block_cost.hpp"
#include "posterior/block_law.hpp"
#include "prior/count_prior.hpp"

namespace exactseg {

std::unique_ptr<BlockLaw> conditional_law(const TwoWayCost &cost, const CountPrior &prior,
                                          Index blocks, double tol, Monitor &monitor);

} // namespace exactseg
