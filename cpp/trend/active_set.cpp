#include "trend/active_set.hpp"

#include <cmath>
#include <utility>

#include "trend/smoother.hpp"

namespace exactseg::trend {
namespace {

constexpr Index kMostRounds = 20;
// A jump that moves the fit by less is rounding, and so is a smaller relative excess of u.
constexpr double kLeastEffect = 1e-13;
constexpr double kLeastExcess = 1e-11;

// A wholly free knot would pass the rounding of a large u on to the residuals. So u may give way by
// this share of the penalty, and further passes remove that error along with the rounding.
constexpr double kKnotStiffness = 1e-10;
constexpr Index kPasses = 3;

// u = penalty * sign at the knots, and z = 0 elsewhere.
Iterate solve_with(const Sites &sites, double penalty, const std::vector<int> &sign,
                   Smoother &smoother) {
  std::vector<double> compliance(sites.jumps());
  const double at_knots = most_variation(sites, penalty) / (kKnotStiffness * penalty);
  for (Index i = 0; i < sites.jumps(); ++i) {
    compliance[i] = sign[i] == 0 ? 0.0 : at_knots;
  }
  smoother.factor(compliance);
  const std::vector<double> no_offset(sites.jumps());
  Iterate point(sites);
  Iterate step(sites);
  for (Index pass = 0; pass < kPasses; ++pass) {
    for (Index i = 0; i < sites.jumps(); ++i) {
      if (sign[i] != 0) {
        point.multiplier[i] = penalty * sign[i];
      }
    }
    smoother.solve(point, no_offset, step);
    point.add(1.0, step);
  }
  return point;
}

// Drops the knots whose jump has the wrong sign, and adds one at each peak of |u| above the
// penalty.
bool correct(const Iterate &point, double penalty, const Smoother &smoother,
             std::vector<int> &sign) {
  const std::vector<double> &u = point.multiplier;
  bool changed = false;
  for (Index i = 0; i < length(sign); ++i) {
    const int side = u[i] > 0.0 ? 1 : -1;
    if (sign[i] != 0) {
      if (sign[i] * point.jump[i] * std::sqrt(smoother.curvature(i)) < kLeastEffect) {
        sign[i] = 0;
        changed = true;
      }
    } else if (side * u[i] > penalty * (1.0 + kLeastExcess) &&
               (i == 0 || side * u[i] >= side * u[i - 1]) &&
               (i + 1 == length(u) || side * u[i] > side * u[i + 1])) {
      sign[i] = side;
      changed = true;
    }
  }
  return changed;
}

} // namespace

Iterate fit_polynomial(const Sites &sites) {
  Smoother smoother(sites);
  return solve_with(sites, 1.0, std::vector<int>(sites.jumps()), smoother);
}

Candidate settle_knots(const Sites &sites, double penalty, std::vector<int> sign,
                       Monitor &monitor) {
  Smoother smoother(sites);
  Candidate best{Iterate(sites), sign, kInfinity};
  for (Index round = 0; round < kMostRounds; ++round) {
    monitor.check();
    Candidate found{solve_with(sites, penalty, sign, smoother), sign, 0.0};
    found.gap = relative_gap(sites, penalty, found.point, 0.0);
    const bool is_settled = !correct(found.point, penalty, smoother, sign);
    if (found.gap < best.gap + kLeastExcess) {
      best = std::move(found);
    }
    if (is_settled) {
      break;
    }
  }
  return best;
}

} // namespace exactseg::trend
