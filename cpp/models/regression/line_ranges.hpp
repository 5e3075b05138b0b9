#pragma once

#include <memory>

#include "model/range_costs.hpp"
#include "models/regression/design.hpp"

namespace exactseg {

// For a design that is_line(), which must outlive them. Null where a line would lose digits, or
// where the prior on slopes is too narrow for a useful bound on the excess.
std::unique_ptr<RangeCosts> line_ranges(const Design &design);

} // namespace exactseg
