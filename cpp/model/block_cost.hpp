// All that the recursions know of the data. The block of the sites s .. t - 1 has the weight
// exp(-cost(s, t)), and a partition has the product of its blocks' weights.
#pragma once

#include <memory>
#include <stdexcept>

#include "model/range_costs.hpp"
#include "support/tile.hpp"

namespace exactseg {

struct NoPartition : std::domain_error {
  NoPartition()
      : std::domain_error("The model rules out every partition, or gives each a weight too small "
                          "for floating point.") {}
};

inline void require_possible(double final_score) {
  if (!(final_score > kLowestScore)) {
    throw NoPartition();
  }
}

// Grows the blocks that end in one tile leftwards, a patch at a time.
class CostScanner {
public:
  virtual ~CostScanner() = default;

  // Writes cost[i][j] = cost(16 patch + i, 16 tile + j + 1), for all 16 by 16 entries. Patches must
  // come in the order tile, tile - 1, ... No entry is NaN, not even where the pair is no block.
  virtual void scan(Index tile, Index patch, Patch &cost) = 0;

  // For the first start s of the patch that was just scanned, which is not the diagonal one, writes
  // floor[j] <= cost(r, t) - cost(r, s) + excess(s) for the 16 ends t and every r < s. It is at
  // most cost(s, t). Minus infinity always holds, and prunes nothing.
  virtual void floor(Index /*tile*/, Index /*patch*/, TileValues &floor) { floor.fill(-kInfinity); }
  // At a patch's first start s, for the blocks that end there and have been scanned. It is 0
  // unless the prior on a block's parameters changes as the block grows.
  [[nodiscard]] virtual double excess(Index /*patch*/) const { return 0.0; }
};

class BlockCost {
public:
  virtual ~BlockCost() = default;
  [[nodiscard]] virtual Index size() const = 0; // in sites
  [[nodiscard]] virtual Index min_size() const = 0;
  [[nodiscard]] virtual std::unique_ptr<CostScanner> scanner() const = 0;

  // Whether cost(r, t) >= cost(r, s) + cost(s, t) >= 0, as for a maximised likelihood. Then each
  // cost is its own floor. A marginal likelihood lacks this property.
  [[nodiscard]] virtual bool splits_freely() const { return false; }

  // The same costs in any order, which lets long blocks take near-linear time. They may refer to
  // this object. Null means that every pair is scanned. A mirrored cost is never asked.
  [[nodiscard]] virtual std::unique_ptr<RangeCosts> range_costs() const { return nullptr; }
};

// A series read in both directions. The backward pass is the forward pass of the mirror image.
struct TwoWayCost {
  std::shared_ptr<const BlockCost> forward;
  std::shared_ptr<const BlockCost> mirrored;
};

} // namespace exactseg
