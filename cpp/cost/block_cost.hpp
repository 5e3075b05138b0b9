// All that the recursions know of the data. A block's weight is exp(-cost), and any cost will do
// that splitting never raises: cost(r, t) >= cost(r, s) + cost(s, t) >= 0.
#pragma once

#include <memory>

#include "support/tile.hpp"

namespace exactseg {

// Grows the blocks that end in one tile leftwards, a patch at a time.
class CostScanner {
public:
  virtual ~CostScanner() = default;
  // Patches must come in the order tile, tile - 1, ... Costs are finite, also for short blocks.
  virtual void scan(Index tile, Index patch, Patch &cost) = 0;
};

class BlockCost {
public:
  virtual ~BlockCost() = default;
  [[nodiscard]] virtual Index size() const = 0;
  [[nodiscard]] virtual Index min_size() const = 0;
  [[nodiscard]] virtual std::unique_ptr<CostScanner> scanner() const = 0;
};

// A series read in both directions. The backward pass is the forward pass of the mirror image.
struct TwoWayCost {
  std::shared_ptr<const BlockCost> forward;
  std::shared_ptr<const BlockCost> mirrored;
};

} // namespace exactseg
