// Probabilities of events that involve a few blocks. Positions are sites.
#pragma once

#include <vector>

#include "model/block_cost.hpp"
#include "posterior/block_law.hpp"
#include "summary/marginals.hpp"

namespace exactseg {

struct Queried {
  const BlockCost &cost;
  const BlockLaw &law;
  const Marginals &marginals;
};

// The range start .. stop - 1, and the probability of at least one change in it.
struct Window {
  Index start;
  Index stop;
  double probability;
};

double block_probability(const Queried &posterior, Index start, Index stop, Monitor &monitor);

// The first change t in the range ends a block that opened before it. Needs 0 < start.
double change_probability(const Queried &posterior, Index start, Index stop, Monitor &monitor);

// Per MAP change, the shortest window between its neighbours that reaches the level, or else all
// of that range. Lengths are measured in `index`, which increases with the site.
std::vector<Window> change_windows(const Queried &posterior, const std::vector<Index> &index,
                                   double level, Monitor &monitor);

} // namespace exactseg
