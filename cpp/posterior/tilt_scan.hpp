#pragma once

#include "model/block_cost.hpp"
#include "prior/mixture.hpp"
#include "recursion/forward.hpp"

namespace exactseg {

// Finds out which numbers of blocks can carry mass, and returns a mixture that is accurate there.
// Its error, which is within the budget, bounds the total variation that it causes.
Mixture scan_tilts(const BlockCost &cost, const CountPrior &prior, double guess, double budget,
                   Monitor &monitor);

// The same, from a pass that was run at these log odds: the few-block rule of so many nodes,
// then higher rungs. That few-block mixture, if that will do.
Mixture scan_tilts_after(const BlockCost &cost, const CountPrior &prior, const ForwardTable &table,
                         const std::vector<double> &log_odds, Index nodes, double budget,
                         Monitor &monitor);

} // namespace exactseg
