#pragma once

#include <vector>

#include "trend/trend_problem.hpp"

namespace exactseg::trend {

// Turns rows j + 1 and j of a triangle by [[own, other], [-span, pivot]], whose determinant is 1.
struct Rotation {
  double span; // (x_(i+j+1) - x_i) / (j + 1)
  double pivot;
  double own;
  double other;
};

// The linear system behind every step, solved in O(n) by a Riccati recursion over the states:
//
//     D' (u + du) = w (y - theta - dtheta),        dz = D dtheta = compliance * du + offset.
//
// Compliance 0 prescribes the step of a jump, and a large one holds its multiplier instead.
class Smoother {
public:
  explicit Smoother(const Sites &sites);

  void factor(const std::vector<double> &compliance);
  void solve(const Iterate &from, const std::vector<double> &offset, Iterate &step);

  // The misfit's second derivative in jump i, when the later jumps give way as they may.
  [[nodiscard]] double curvature(Index i) const { return curvature_[i]; }

private:
  template <Index Degree> void factor_degree();
  template <Index Degree>
  void solve_degree(const Iterate &from, const std::vector<double> &offset, Iterate &step);

  const Sites &sites_;
  std::vector<Rotation> rotations_; // [site][j]
  std::vector<double> compliance_;
  std::vector<double> curvature_;
  std::vector<double> kept_; // 1 / (1 + compliance * curvature)
  std::vector<double> first_diagonal_;
};

} // namespace exactseg::trend
