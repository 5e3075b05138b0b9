// The posterior under a stated table of counts: a mixture of the posteriors given each count.
#pragma once

#include <map>
#include <memory>

#include "model/block_cost.hpp"
#include "posterior/block_law.hpp"
#include "prior/count_prior.hpp"

namespace exactseg {

// A partition into b blocks has the log weight log_weights[b]. Counts that are proved negligible
// are left out, and charged to the error bound.
std::unique_ptr<BlockLaw> table_law(const TwoWayCost &cost,
                                    const std::map<Index, double> &log_weights,
                                    const CountPrior &guide, double tol, Monitor &monitor);

} // namespace exactseg
