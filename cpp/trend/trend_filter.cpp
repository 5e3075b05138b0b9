#include "trend/trend_filter.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "trend/active_set.hpp"
#include "trend/fused_lasso.hpp"
#include "trend/interior_point.hpp"

namespace exactseg::trend {
namespace {

constexpr double kGapForValues = 1e-6;
constexpr double kGapForForecast = 1e-13;
constexpr double kGapForKnots = 1e-8;

} // namespace

double polynomial_penalty(const Sites &sites) {
  return largest_magnitude(fit_polynomial(sites).multiplier);
}

Candidate solve(const Sites &sites, double penalty, bool needs_knots, Monitor &monitor) {
  Iterate polynomial = fit_polynomial(sites);
  if (const double largest = largest_magnitude(polynomial.multiplier); largest <= penalty) {
    const double gap = largest > 0.0 ? relative_gap(sites, largest, polynomial, 0.0) : 0.0;
    return {std::move(polynomial), std::vector<int>(sites.jumps()), gap};
  }
  if (sites.degree == 0) {
    Candidate exact = settle_knots(sites, penalty, fused_lasso_signs(sites, penalty), monitor);
    if (exact.gap <= kGapForKnots) { // else weights of very different sizes have cancelled
      return exact;
    }
  }
  if (!needs_knots) {
    return interior_point(sites, penalty, kGapForValues, monitor);
  }
  Candidate inner = interior_point(sites, penalty, kGapForForecast, monitor);
  Candidate settled = settle_knots(sites, penalty, inner.sign, monitor);
  return settled.gap <= std::max(inner.gap, kGapForKnots) ? std::move(settled) : std::move(inner);
}

} // namespace exactseg::trend
