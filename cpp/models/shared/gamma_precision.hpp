// The likelihood r^order exp(-r * energy), with r ~ Gamma(shape, shape). For normal noise, r is the
// precision, the order half the number of points, and the energy half their sum of squares.
#pragma once

#include "support/logarithm.hpp"

namespace exactseg {

struct GammaPrecision {
  double shape;
  double at_no_data = first_of(stirling_error(shape));

  [[nodiscard]] EXACTSEG_INLINE Lanes size_term(Lanes order) const {
    return 0.0 - log_rising_excess(shape, order);
  }
  // Minus the log evidence is this plus the size term.
  [[nodiscard]] EXACTSEG_INLINE Lanes misfit(Lanes order, Lanes energy) const {
    return (order + shape) * log_one_plus(energy, shape);
  }
  // Minus the log evidence, less the order, in a form whose terms do not grow with log(order).
  [[nodiscard]] EXACTSEG_INLINE Lanes cost_beyond_order(Lanes order, Lanes energy) const {
    const Lanes total = order + shape;
    const Lanes misfit = total * LogRatio(energy + shape, total, energy - order).log();
    return multiply_add(log_one_plus(order, shape), 0.5, misfit) +
           (at_no_data - stirling_error(total));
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
