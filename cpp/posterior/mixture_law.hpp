// The posterior under a mixture of product priors, from a forward and a backward pass.
#pragma once

#include <memory>

#include "model/block_cost.hpp"
#include "posterior/block_law.hpp"
#include "prior/count_prior.hpp"

namespace exactseg {

std::unique_ptr<BlockLaw> mixture_law(const TwoWayCost &cost, const CountPrior &prior, double tol,
                                      Monitor &monitor);

} // namespace exactseg
