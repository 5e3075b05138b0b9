// The likelihood r^order exp(-r * energy), with r ~ Gamma(shape, shape). For normal noise, r is the
// precision, the order half the number of points, and the energy half their sum of squares.
#pragma once

#include "support/logarithm.hpp"

namespace exactseg {

struct GammaPrecision {
  double shape;

  [[nodiscard]] EXACTSEG_INLINE Lanes size_term(Lanes order) const {
    return 0.0 - log_rising_excess(shape, order);
  }
  // Minus the log evidence is this plus the size term.
  [[nodiscard]] EXACTSEG_INLINE Lanes misfit(Lanes order, Lanes energy) const {
    return (order + shape) * log_one_plus(energy, shape);
  }
  // At r = order / energy. Without any energy the likelihood has no bound.
  [[nodiscard]] static Lanes floor(Lanes order, Lanes energy) {
    constexpr double kLeastEnergy = 1e-250;
    const Lanes at_best = multiply_add(order, LogRatio(energy, order).log(), order);
    return select(order, select(energy - kLeastEnergy, at_best, -kInfinity), 0.0);
  }
  // E[1 / r], or infinity.
  [[nodiscard]] EXACTSEG_INLINE Lanes mean_inverse(Lanes order, Lanes energy) const {
    return (energy + shape) / larger(order + (shape - 1.0), 0.0);
  }
};

} // namespace exactseg
