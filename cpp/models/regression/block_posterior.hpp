#pragma once

#include <array>
#include <vector>

#include "models/regression/design.hpp"

namespace exactseg {

// The polynomial's prior depends on the block's span, so it joins the least squares afresh for
// each block. The factor of the highest degree holds those of the lower ones as leading parts.
//
// Coefficients are laid out as in Design. A `choice` counts in Design::degrees.
template <typename Number> class BlockPosterior {
public:
  explicit BlockPosterior(const Design &design);

  // Minus the log evidence. The other members then refer to this block, while `squares` lasts.
  Number weigh(const BlockSquares<Number> &squares);
  // The cost with the polynomial at its best fit, and free of charge.
  [[nodiscard]] Number cost_at_best() const;

  [[nodiscard]] Number probability(Index choice) const { return shares_[choice] / total_share_; }
  [[nodiscard]] Number energy(Index choice) const { return energies_[choice]; }
  [[nodiscard]] Number order() const { return order_; }
  [[nodiscard]] Number noise_variance(Index choice) const; // its mean, or infinity

  // The coefficients' mean over all choices, and given one.
  void mean(Number *out) const;
  void mean_given(Index choice, Number *out) const;
  // Given a choice and a noise variance of 1, the coefficients are their mean plus independent
  // standard normals times the directions k < covariates + degree + 1.
  void direction(Index k, Number *out) const;
  // Over all choices, as the lower triangle by lines. `scratch` holds a vector of coefficients.
  void covariance(const Number *mean, Number *out, Number *scratch) const;

private:
  using Terms = std::array<Number, kMaxRegressionTerms>;

  [[nodiscard]] Number noise_cost(Number energy) const;
  // From the right-hand sides of both factors to coefficients, in place.
  void solve(Number *values) const;

  std::array<Terms, kMaxRegressionTerms> basis_{}; // [power][Legendre polynomial], times its spread
  Terms energies_{};
  Terms shares_{};
  Number total_share_ = 1.0;
  Number order_ = 0.0;
  Number constant_ = 0.0;
  const Design &design_;
  double log_choices_;
  std::vector<Number> entries_;
  Triangle<Number> prior_; // of the Legendre coefficients, each over its spread
  Triangle<Number> data_;
};

} // namespace exactseg
