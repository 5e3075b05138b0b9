// Turns a forward table into partitions, from the last block to the first.
#pragma once

#include <functional>
#include <random>
#include <vector>

#include "far/far_sums.hpp"
#include "model/block_cost.hpp"
#include "support/monitor.hpp"

namespace exactseg {

using Random = std::mt19937_64;

// The standard fixes the engine's output but not its distributions'.
inline double uniform(Random &random) { return static_cast<double>(random() >> 11U) * 0x1p-53; }

// An index drawn in proportion to the steps of a cumulative sum.
Index draw_index(const double *cumulative, Index count, Random &random);

// F_lane in the far field: one lane of these charges, and the constant that log_prefix subtracts.
struct FarPrefix {
  Charges &charges;
  Index lane;
  double reference;
};

struct Walk {
  Index size;
  std::function<Index(Index lane, Index tile)> oldest_patch;
  std::vector<Index> lanes; // where each walker begins
  Index lane_step;          // added to a walker's lane with every block
  // out[i] = log F_lane(first + i), up to a constant that may depend on the end. `first` opens a
  // patch.
  std::function<void(Index lane, Index end, Index first, Index count, double *out)> log_prefix;
  // For random walks, if the cost has a far field.
  std::function<FarPrefix(Index lane, Index end)> far_prefix{}; // NOLINT(*-redundant-member-init)
};

// A block that ends at t opens at s in proportion to F(s) exp(-cost(s, t)) or, without `random`,
// where that is largest. Walkers that meet share the work.
Partitions walk_back(const BlockCost &cost, const Walk &walk, Random *random, Monitor &monitor);

} // namespace exactseg
