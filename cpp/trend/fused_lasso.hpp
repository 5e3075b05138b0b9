#pragma once

#include <vector>

#include "trend/trend_problem.hpp"

namespace exactseg::trend {

// The signs of the solution's jumps at degree 0, by Johnson's (2013) exact O(n) dynamic programme.
std::vector<int> fused_lasso_signs(const Sites &sites, double penalty);

} // namespace exactseg::trend
