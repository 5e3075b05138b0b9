#pragma once

#include <vector>

#include "summary/queries.hpp"

namespace exactseg {

// The shortest window within `range` that holds `change` and reaches the level, or else `range`.
// It takes a few sums over the far field, in place of one visit to each pair.
Window shortest_wide_window(const Queried &posterior, const std::vector<Index> &index, Window range,
                            Index change, double level, Monitor &monitor);

} // namespace exactseg
