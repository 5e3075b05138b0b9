// Trend filtering: minimise  sum_i w_i (y_i - theta_i)^2 / 2 + penalty * sum_i |z_i|,  z = D theta.
//
// D D' has a condition of about n^(2 degree + 2), so D is never formed. Each site has a state
// instead: theta_i and its scaled differences up to order k = degree. The next state is
//
//     s_j <- s_j + s_(j+1) (x_(i+j+1) - x_i) / (j + 1)  for j < k,        s_k <- s_k + z_i,
//
// which is the D of Tibshirani (2014) for uneven x. The jumps z and their multipliers u, with
// D' u = w (y - theta), are variables of their own, so neither comes from a cancelling difference.
#pragma once

#include <vector>

#include "support/index.hpp"

namespace exactseg::trend {

struct Sites {
  Index degree;                 // 0 to 3, and below the number of sites
  std::vector<double> position; // increasing, about 1 apart
  std::vector<double> weight;   // positive, at most 1
  std::vector<double> value;    // at most about 1

  [[nodiscard]] Index count() const { return length(value); }
  [[nodiscard]] Index terms() const { return degree + 1; }
  [[nodiscard]] Index jumps() const { return count() - terms(); }
};

// A primal and dual point, or a step from one to another.
struct Iterate {
  explicit Iterate(const Sites &sites)
      : fitted(sites.count()), jump(sites.jumps()), multiplier(sites.jumps()) {}

  void add(double share, const Iterate &step);

  std::vector<double> fitted;
  std::vector<double> jump;
  std::vector<double> multiplier;
};

struct Candidate {
  Iterate point;
  std::vector<int> sign; // of each jump, and 0 where there is no knot
  double gap;            // relative to the objective
};

double largest_magnitude(const std::vector<double> &values);

// A bound on the solution's sum of |z|, whose penalty cannot cost more than theta = 0 does.
double most_variation(const Sites &sites, double penalty);

// The duality gap over the objective, at a point with D' u = w (y - theta - shortfall * y).
double relative_gap(const Sites &sites, double penalty, const Iterate &point, double shortfall);

} // namespace exactseg::trend
