#pragma once

#include "support/monitor.hpp"
#include "trend/trend_problem.hpp"

namespace exactseg::trend {

// The least penalty that leaves a single polynomial.
double polynomial_penalty(const Sites &sites);

// The solution at a positive penalty. Unless `needs_knots`, any point with a gap under 1e-6 serves.
// The caller must look at the gap.
Candidate solve(const Sites &sites, double penalty, bool needs_knots, Monitor &monitor);

} // namespace exactseg::trend
