// A prior on partitions. Under each, the weight of a partition depends on its number of blocks b
// alone, and each knows the recursions that suit it.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "model/block_cost.hpp"
#include "posterior/block_law.hpp"
#include "prior/count_prior.hpp"

namespace exactseg {

class PartitionPrior {
public:
  virtual ~PartitionPrior() = default;

  // The posterior, within the total variation tol. It must not outlive this prior.
  [[nodiscard]] virtual std::unique_ptr<BlockLaw> law(const TwoWayCost &cost, double tol,
                                                      Monitor &monitor) const = 0;
  // The change points of the heaviest partition, at a fraction of that cost.
  [[nodiscard]] virtual std::vector<Index> map(const TwoWayCost &cost, Monitor &monitor) const = 0;
};

// A product prior or a Beta mixture of them.
std::shared_ptr<PartitionPrior> hazard_prior(CountPrior prior);

// A partition into b blocks has the log weight log_weights[b], and other counts have none. Searches
// over tilts set out from the tangents of `guide`.
std::shared_ptr<PartitionPrior> table_prior(std::map<Index, double> log_weights, CountPrior guide);

} // namespace exactseg
