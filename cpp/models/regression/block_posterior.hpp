#pragma once

#include <array>
#include <vector>

#include "models/regression/design.hpp"

namespace exactseg {

// The polynomial's prior depends on the block's span, so it joins the least squares afresh for
// each block. The factor of the highest degree holds those of the lower ones as leading parts.
//
// Coefficients are laid out as in Design. A `choice` counts in Design::degrees.
class BlockPosterior {
public:
  explicit BlockPosterior(const Design &design);

  // Minus the log evidence. The other members then refer to this block, while `squares` lasts.
  Lanes weigh(const BlockSquares &squares);
  // The cost with the polynomial at its best fit, and free of charge.
  [[nodiscard]] Lanes cost_at_best() const;

  [[nodiscard]] Lanes probability(Index choice) const { return shares_[choice] / total_share_; }
  [[nodiscard]] Lanes energy(Index choice) const { return energies_[choice]; }
  [[nodiscard]] Lanes order() const { return order_; }
  [[nodiscard]] Lanes noise_variance(Index choice) const; // its mean, or infinity

  // The coefficients' mean over all choices, and given one.
  void mean(Lanes *out) const;
  void mean_given(Index choice, Lanes *out) const;
  // Given a choice and a noise variance of 1, the coefficients are their mean plus independent
  // standard normals times the directions k < covariates + degree + 1.
  void direction(Index k, Lanes *out) const;
  // Over all choices, as the lower triangle by lines. `scratch` holds a vector of coefficients.
  void covariance(const Lanes *mean, Lanes *out, Lanes *scratch) const;

private:
  using Terms = std::array<Lanes, kMaxRegressionTerms>;

  [[nodiscard]] Lanes noise_cost(Lanes energy) const;
  // From the right-hand sides of both factors to coefficients, in place.
  void solve(Lanes *values) const;

  std::array<Terms, kMaxRegressionTerms> basis_{}; // [power][Legendre polynomial], times its spread
  Terms energies_{};
  Terms shares_{};
  Lanes total_share_ = 1.0;
  Lanes order_ = 0.0;
  Lanes constant_ = 0.0;
  const Design &design_;
  double log_choices_;
  std::vector<Lanes> entries_;
  Triangle prior_; // of the Legendre coefficients, each over its spread
  Triangle data_;
};

} // namespace exactseg
