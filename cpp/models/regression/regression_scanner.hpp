#pragma once

#include <vector>

#include "model/block_cost.hpp"
#include "models/regression/block_posterior.hpp"

namespace exactseg {

// The polynomial's prior changes as a block grows, so the largest likelihood of the sites s .. t -
// 1 is not yet a floor. Let u(r, s) be the evidence with the polynomial at its best fit. Then
//   w(r, t) <= u(r, s) top(s, t) <= excess(s) w(r, s) top(s, t),
// where excess(s) is the largest u(r, s) / w(r, s), which is noted as the blocks that end at s are
// scanned. Starts that were pruned there add at most as much again.
class RegressionScanner final : public CostScanner {
public:
  explicit RegressionScanner(const Design &design);

  void scan(Index tile, Index patch, Patch &cost) override;
  void floor(Index tile, Index patch, TileValues &floor) override;

  // A patch in steps: begin_patch, then `grow` for each packet of ends and each start from the last
  // to the first. It returns the blocks' least squares.
  void begin_patch(Index tile, Index patch);
  BlockSquares grow(Index tile, Index site, Index packet);

  std::vector<Lanes> state; // [packet][as linked, as opened][entry]

private:
  [[nodiscard]] BlockSquares squares(Index packet, bool is_opened);

  TileValues first_costs_{};
  BlockPosterior posterior_;
  const Design &design_;
  Index stride_;
  Index copies_;
  std::vector<Lanes> row_;
  std::vector<double> log_excess_;  // per patch, for its first start; -inf until it is known
  std::vector<Lanes> free_entries_; // least squares without a prior, up to the tile's first end
  Index free_from_ = 0;
};

} // namespace exactseg
