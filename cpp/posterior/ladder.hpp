// Where the two searches over tilts look first, and how fast they may go down.
// Low tilts overlook weak changes and so prune little; they are tried only when needed.
#pragma once

#include <vector>

#include "model/block_cost.hpp"
#include "prior/count_prior.hpp"
#include "support/monitor.hpp"

namespace exactseg {

// The log odds this far below a mode's tangent rule out all smaller counts, if its changes hold.
constexpr double kDescent = 1.5;

// A cheap guess from both ends of the series. It affects the speed alone.
double guess_block_count(const TwoWayCost &cost, const CountPrior &prior, Monitor &monitor);

// The log odds that usually rule out all large counts. Even odds do where no cost is negative.
double highest_rung(const BlockCost &cost, const CountPrior &prior);

// Increasing log odds: close together around the guess, then wider up to the highest rung.
std::vector<double> first_ladder(const BlockCost &cost, const CountPrior &prior, double guess,
                                 Index rungs);

// Whether the series is long, and showed no change where the guess looked.
bool expects_few_blocks(const CountPrior &prior, double guess);

// Continues increasing log odds up to `top`, or a little way if they have passed it.
std::vector<double> with_higher_rungs(std::vector<double> log_odds, double top);

// No pass is likely to go below this if the MAP has that many blocks.
double lowest_log_tilt(const CountPrior &prior, Index blocks);

std::vector<double> log_tilts(const CountPrior &prior, const std::vector<double> &log_odds);

} // namespace exactseg
