// BlockPosterior in closed form, for a line without covariates, which may also be flat.
#pragma once

#include <array>
#include <functional>

#include "models/regression/design.hpp"

namespace exactseg {

// The sum of squares about any line p is
//   squares + weight * (p(centre) - level)^2 + spread * (p' - slope)^2.
struct LineFit {
  Lanes weight;
  Lanes centre;
  Lanes level;
  Lanes spread;
  Lanes slope;
  Lanes squares;
  Lanes count;  // of points
  Lanes middle; // the first and last position with data are middle - reach and middle + reach
  Lanes reach;
};
using LineFits = std::array<LineFit, kPacketsPerRow>; // of 16 blocks

// Minus the log evidence, without the links' log_spread. With a learned variance, it also leaves
// out half the count.
//
// The signal is a + b x. It writes mean[a, b] and covariance[aa, ab, bb], unless they are null.
Row line_cost(const Design &design, const LineFits &fits, Row *mean = nullptr,
              Row *covariance = nullptr);

// That cost for a line that is at its best fit, and free of charge.
Row line_cost_at_best(const Design &design, const Row &squares, const Row &count);

// One number of each fit.
template <typename Formula> EXACTSEG_INLINE Row row_of(const LineFits &fits, const Formula &of) {
  Row row;
  for (Index p = 0; p < kPacketsPerRow; ++p) {
    row.part[p] = Lanes(std::invoke(of, fits[p])).value;
  }
  return row;
}

} // namespace exactseg
