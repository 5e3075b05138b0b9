#pragma once

#include <vector>

#include "support/monitor.hpp"
#include "trend/trend_problem.hpp"

namespace exactseg::trend {

// The least-squares polynomial, with its multipliers.
Iterate fit_polynomial(const Sites &sites);

// Solves with exactly the knots and signs given, and corrects these a few times where the
// optimality conditions fail. Returns the best solution that it met.
Candidate settle_knots(const Sites &sites, double penalty, std::vector<int> sign, Monitor &monitor);

} // namespace exactseg::trend
