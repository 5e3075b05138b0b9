// Polynomials as their coefficients, lowest power first.
#pragma once

#include "support/index.hpp"

namespace exactseg {

inline double polynomial_at(const double *coefficients, Index terms, double u) {
  double value = coefficients[terms - 1];
  for (Index k = terms - 2; k >= 0; --k) {
    value = (value * u) + coefficients[k];
  }
  return value;
}

// From the coefficients of p(u) to those of p(u + step).
inline void shift_polynomial(double *coefficients, Index terms, double step) {
  for (Index i = 0; i + 1 < terms; ++i) {
    for (Index k = terms - 2; k >= i; --k) {
      coefficients[k] += step * coefficients[k + 1];
    }
  }
}

// From sums of a u^k to those of a (u - step)^k.
inline void shift_moments(double *moments, Index terms, double step) {
  for (Index i = 1; i < terms; ++i) {
    for (Index k = terms - 1; k >= i; --k) {
      moments[k] -= step * moments[k - 1];
    }
  }
}

} // namespace exactseg
