#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "far/shortcuts.hpp"
#include "support/monitor.hpp"
#include "support/tile.hpp"

namespace exactseg {

// Gives the probability of each block, up to a factor that is 1 but for pruning and rounding.
class BlockWeigher {
public:
  virtual ~BlockWeigher() = default;
  virtual void begin(Index tile) = 0;
  // The tile's patches may come in any order.
  virtual void weigh(Index patch, const Patch &cost, Patch &probability) = 0;
};

// A distribution over partitions. Moments and queries need nothing more than this.
class BlockLaw {
public:
  virtual ~BlockLaw() = default;

  // Of the weights prior.log_weight(b) - sum of costs.
  [[nodiscard]] virtual double log_normalizer() const = 0;
  [[nodiscard]] virtual double error_bound() const = 0;
  [[nodiscard]] virtual const std::vector<Index> &map_changepoints() const = 0;

  // Per tile; blocks that open before it were pruned.
  [[nodiscard]] virtual const std::vector<Index> &oldest_patch() const = 0;
  [[nodiscard]] virtual std::unique_ptr<BlockWeigher> weigher() const = 0;
  // The forward cost, with its shortcuts. If it has a far field, the terms add up to the
  // probabilities of the blocks there. They refer to this law.
  [[nodiscard]] virtual const BlockCost &cost() const = 0;
  [[nodiscard]] virtual std::vector<FarTerm> far_terms() const = 0;

  [[nodiscard]] virtual Partitions sample(Index count, std::uint64_t seed,
                                          Monitor &monitor) const = 0;
  // Entry b is the probability of b blocks.
  [[nodiscard]] virtual std::vector<double> count_probabilities(Monitor &monitor) const = 0;
};

} // namespace exactseg
