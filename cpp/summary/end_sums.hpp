#pragma once

#include <vector>

#include "far/edge_tree.hpp"
#include "summary/queries.hpp"

namespace exactseg {

// For each of the ends, the probability of the blocks that end there and open among `starts`.
std::vector<double> sum_by_end(const Queried &posterior, const Span &starts, const Span &ends,
                               Monitor &monitor);

} // namespace exactseg
