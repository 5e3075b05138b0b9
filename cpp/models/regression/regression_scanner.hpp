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

  // A patch in steps: begin_patch, then `grow` for each start from the last to the first. It
  // returns the blocks' least squares.
  void begin_patch(Index tile, Index patch);
  BlockSquares<Row> grow(Index tile, Index site);

  std::vector<Row> state; // the least squares as linked and, in correlated noise, as opened

private:
  TileValues first_costs_{};
  BlockPosterior<Row> posterior_;
  const Design &design_;
  Index stride_;
  std::vector<Row> row_;
  std::vector<double> log_excess_;  // per patch, for its first start; -inf until it is known
  std::vector<Lanes> free_entries_; // least squares without a prior, up to the tile's first end
  std::vector<Lanes> free_row_;
  Index free_from_ = 0;
};

} // namespace exactseg
