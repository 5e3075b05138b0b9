// Random numbers as functions of a key, so that any part of a draw can be made again on its own.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "support/index.hpp"

namespace exactseg {

// SplitMix64's output function, as a hash.
inline std::uint64_t subkey(std::uint64_t key, Index number) {
  std::uint64_t bits = key + (0x9e3779b97f4a7c15U * (static_cast<std::uint64_t>(number) + 1U));
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31U);
}

inline double open_uniform(std::uint64_t key, Index number) {
  return (static_cast<double>(subkey(key, number) >> 12U) + 0.5) * 0x1p-52;
}

// Box-Muller.
inline double standard_normal(std::uint64_t key) {
  return std::sqrt(-2.0 * std::log(open_uniform(key, 0))) *
         std::cos(6.283185307179586 * open_uniform(key, 1));
}

// The log of a Gamma(shape, 1) draw, by Marsaglia and Tsang's method. With a small shape the draw
// itself would underflow: Gamma(a) = Gamma(a + 1) U^(1 / a).
inline double log_gamma_draw(std::uint64_t key, double shape) {
  const double log_factor = shape < 1.0 ? std::log(open_uniform(key, 0)) / shape : 0.0;
  const double d = (shape < 1.0 ? shape + 1.0 : shape) - (1.0 / 3.0);
  for (Index attempt = 1;; attempt += 2) {
    const double z = standard_normal(subkey(key, attempt));
    const double u = z / std::sqrt(9.0 * d);
    if (u > -1.0) {
      const double log_cube = 3.0 * std::log1p(u);
      const double log_ratio = (z * z / 2.0) + (d * (log_cube - std::expm1(log_cube)));
      if (!(std::log(open_uniform(key, attempt + 1)) >= log_ratio)) {
        return std::log(d) + log_cube + log_factor;
      }
    }
  }
}

// The root of an InvGamma(shape, rate) draw, kept finite.
inline double draw_standard_deviation(std::uint64_t key, double shape, double rate) {
  return std::sqrt(rate) * std::exp(std::min(-log_gamma_draw(key, shape) / 2.0, 300.0));
}

} // namespace exactseg
