#pragma once

#include "support/monitor.hpp"
#include "trend/trend_problem.hpp"

namespace exactseg::trend {

// Mehrotra's predictor-corrector method. Returns the first point whose gap is within the tolerance,
// or else the best that it met. No jump is exactly 0 there, so the signs are a forecast.
Candidate interior_point(const Sites &sites, double penalty, double tolerance, Monitor &monitor);

} // namespace exactseg::trend
