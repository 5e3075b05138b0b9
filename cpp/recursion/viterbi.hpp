// score_j(t) = max_s [score_j(s) - cost(s, t)] + log_tilt_j, for several tilts at once.
#pragma once

#include <vector>

#include "model/block_cost.hpp"
#include "support/monitor.hpp"

namespace exactseg {

struct ViterbiTable {
  Index size = 0;
  std::vector<std::vector<double>> score;       // [lane][t]
  std::vector<std::vector<Index>> oldest_patch; // [lane][tile]; no older start is the best
};

// Covers the first `size` sites. A pruned start scores at least `margin` below the best.
ViterbiTable viterbi_pass(const BlockCost &cost, const std::vector<double> &log_tilts, Index size,
                          Monitor &monitor, double margin = 0.0);

// Each lane's best partition.
Partitions best_partitions(const BlockCost &cost, const ViterbiTable &table, Monitor &monitor);

} // namespace exactseg
