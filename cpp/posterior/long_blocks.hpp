// Decides where a series gets shortcuts through its long blocks. None of it affects more than
// speed.
#pragma once

#include "model/block_cost.hpp"
#include "support/monitor.hpp"

namespace exactseg {

// Of tol. A block's probability meets it three times: in F, in B and in their total.
constexpr double kFarShare = 0.05;

// The cost with range costs, if the model has them and the series is long. Else the cost as it is.
TwoWayCost with_ranges_if_any(const TwoWayCost &cost);

// The same, but only if some stretch shows no change that is clear under this tilt.
TwoWayCost with_ranges_if_long(const TwoWayCost &cost, double log_tilt, Monitor &monitor);

// Adds the far field that passes need at tilts down to this one, where it pays. It moves no
// partition's log weight by more than `error`.
TwoWayCost with_field_if_it_pays(const TwoWayCost &cost, double log_tilt, double error,
                                 Monitor &monitor);

} // namespace exactseg
