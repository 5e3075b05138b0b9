// F_j(t) = tilt_j * sum_s F_j(s) exp(-cost(s, t)), with F_j(0) = 1, for several tilts at once.
#pragma once

#include <memory>
#include <vector>

#include "far/far_sums.hpp"
#include "model/block_cost.hpp"
#include "recursion/walk_back.hpp"
#include "support/monitor.hpp"

namespace exactseg {

// F_j(t) = exp(score[t]) * mantissa(t, j) * 2^exponent(t, j).
// The score is near the best partition's log weight under the lowest tilt. All lanes share it, so a
// pair needs one exponential. Differences of nearby scores are exact, however large they grow.
struct ForwardTable {
  Index size = 0;
  Index lanes = 0;
  double penalty = 0.0;                   // -log of the lowest tilt
  std::vector<double> tilt_ratio;         // each tilt over the lowest
  std::vector<double> score;              // -inf where no partition ends
  std::vector<TileValues> mantissas;      // [patch][lane][start]
  std::vector<Index> exponents;           // [patch][lane]
  std::vector<Index> same_exponents_from; // per patch, the oldest patch that has its exponents
  std::vector<Index> oldest_patch;        // per tile; older starts were pruned
  double loss = 0.0;                      // no log F_j(t) is low by more than this
  double gain = 0.0;                      // nor, through the far field, high by more than this
  Index pairs = 0;                        // of start and end that were visited

  [[nodiscard]] double mantissa(Index t, Index lane) const {
    return mantissas[(t / kTile * lanes) + lane][t % kTile];
  }
  [[nodiscard]] Index exponent(Index t, Index lane) const {
    return exponents[(t / kTile * lanes) + lane];
  }
  // A patch's mantissas under the exponents of a later tile; in `scratch`, if they differ.
  const TileValues *mantissas_for(Index patch, Index tile, std::vector<TileValues> &scratch) const;
  // F_j(t) for t < size. It refers to this table.
  [[nodiscard]] EdgeValues values() const;
  // log F_j(t) - score[t]
  [[nodiscard]] double log_excess(Index t, Index lane) const;
  [[nodiscard]] double log_value(Index t, Index lane) const {
    return score[t] + log_excess(t, lane);
  }
};

// log_tilts increase, span less than 38, and come in a multiple of kLaneMultiple.
// The table's loss stays within the budget, plus the far field's error;
// a budget of 0 prunes nothing.
ForwardTable forward_pass(const BlockCost &cost, const std::vector<double> &log_tilts,
                          double loss_budget, Monitor &monitor);

// One partition per entry of `lanes`, drawn under that lane's tilt.
Partitions draw_from_lanes(const BlockCost &cost, const ForwardTable &table,
                           std::vector<Index> lanes, Random &random, Monitor &monitor);

} // namespace exactseg
