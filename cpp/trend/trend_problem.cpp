#include "trend/trend_problem.hpp"

#include <algorithm>
#include <cmath>

namespace exactseg::trend {
namespace {

// Of a sum of products, relative to the sum of their magnitudes.
constexpr double kRounding = 1e-14;

void add_scaled(std::vector<double> &values, double share, const std::vector<double> &step) {
  for (Index i = 0; i < length(values); ++i) {
    values[i] += share * step[i];
  }
}

} // namespace

void Iterate::add(double share, const Iterate &step) {
  add_scaled(fitted, share, step.fitted);
  add_scaled(jump, share, step.jump);
  add_scaled(multiplier, share, step.multiplier);
}

double largest_magnitude(const std::vector<double> &values) {
  double largest = 0.0;
  for (const double value : values) {
    largest = std::max(largest, std::abs(value));
  }
  return largest;
}

double most_variation(const Sites &sites, double penalty) {
  double misfit = 0.0;
  for (Index i = 0; i < sites.count(); ++i) {
    misfit += sites.weight[i] * sites.value[i] * sites.value[i] / 2;
  }
  return misfit / penalty;
}

double relative_gap(const Sites &sites, double penalty, const Iterate &point, double shortfall) {
  // Shrinking u into [-penalty, penalty] makes it a feasible dual point.
  const double shrink = penalty / std::max(penalty, largest_magnitude(point.multiplier));
  double variation = 0.0;
  double jump_product = 0.0; // u' z
  for (Index i = 0; i < sites.jumps(); ++i) {
    variation += std::abs(point.jump[i]);
    jump_product += point.multiplier[i] * point.jump[i];
  }
  double misfit = 0.0;
  double dual_misfit = 0.0;
  double fit_product = 0.0; // (D' u)' theta
  double size = 0.0;
  for (Index i = 0; i < sites.count(); ++i) {
    const double weight = sites.weight[i];
    const double fitted = point.fitted[i];
    const double residual = sites.value[i] - fitted;
    const double dual_residual = residual - (shortfall * sites.value[i]);
    const double difference = residual - (shrink * dual_residual);
    misfit += weight * residual * residual / 2;
    dual_misfit += weight * difference * difference / 2;
    fit_product += weight * dual_residual * fitted;
    size += weight * sites.value[i] * sites.value[i];
  }
  // The two products are equal in exact arithmetic, so their difference exposes a failed solve.
  const double drift = std::max(std::abs(fit_product - jump_product) - (kRounding * size), 0.0);
  const double gap = dual_misfit + (penalty * variation) - (shrink * jump_product) + drift;
  const double relative = gap / (misfit + (penalty * variation));
  return std::isfinite(relative) ? std::max(relative, 0.0) : kInfinity;
}

} // namespace exactseg::trend
