#pragma once

#include <algorithm>
#include <vector>

#include "model/block_cost.hpp"
#include "models/regression/design.hpp"

namespace exactseg {

// Scans a regression's costs, and on request its blocks' coefficients.
//
// The polynomial's prior changes as a block grows. Let u(r, s) be the evidence with the polynomial
// at its best fit, and top(s, t) the largest likelihood. Then w(r, t) <= u(r, s) top(s, t). So the
// excess at s is the largest u(r, s) / w(r, s), which is noted as the blocks that end there are
// scanned. Starts that were pruned there add at most as much again.
class CoefficientScanner : public CostScanner {
public:
  explicit CoefficientScanner(const Design &design)
      : log_excess_(tile_count(design.layout.sites()) + 1) {}

  [[nodiscard]] double excess(Index patch) const final { return log_excess_[patch] + kLog2; }

  // As SignalScanner's.
  virtual void skip(Index tile, Index patch) = 0;
  virtual void save(Index slot) = 0;
  virtual void restore(Index slot) = 0;

  // As `scan`. It also writes, for one start after another, the coefficients' mean and, if wanted,
  // the lower triangle of their covariance by lines. Powers are of position - latest_position.
  virtual void scan_coefficients(Index tile, Index patch, Patch &cost, bool with_covariance,
                                 Row *out) = 0;

protected:
  // For blocks that end with the tile's last site.
  void note_excess(Index tile, double log_excess) {
    log_excess_[tile + 1] = std::max(log_excess_[tile + 1], log_excess);
  }

private:
  std::vector<double> log_excess_; // per patch, for its first start
};

} // namespace exactseg
