#pragma once

#include <memory>
#include <vector>

#include "model/fit_table.hpp"

namespace exactseg {

// The RSS of long blocks. `spread` is as in Series. Null where they would lose digits.
std::unique_ptr<RangeCosts> polynomial_ranges(FitData data, Index degree,
                                              std::vector<double> spread);

} // namespace exactseg
