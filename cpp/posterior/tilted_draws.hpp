// One forward pass under one tilt, and draws from it: all that learning a model's settings needs.
#pragma once

#include <cstdint>

#include "model/block_cost.hpp"
#include "support/monitor.hpp"

namespace exactseg {

struct TiltedDraws {
  double log_total; // of tilt^b * the blocks' weights, over all partitions
  Partitions draws;
};

TiltedDraws tilted_draws(const BlockCost &cost, double log_tilt, double tol, Index count,
                         std::uint64_t seed, Monitor &monitor);

} // namespace exactseg
