// The posterior given the number of blocks. The prior is then the same for every partition.
#pragma once

#include <memory>

#include "model/block_cost.hpp"
#include "posterior/block_law.hpp"
#include "prior/count_prior.hpp"

namespace exactseg {

class CountLaw : public BlockLaw {
public:
  [[nodiscard]] virtual double map_log_weight() const = 0;
};

// Each partition has the prior weight exp(log_prior). Searches set out from the guide's tangent.
std::unique_ptr<CountLaw> conditional_law(const TwoWayCost &cost, const CountPrior &guide,
                                          Index blocks, double log_prior, double tol,
                                          Monitor &monitor);

} // namespace exactseg
