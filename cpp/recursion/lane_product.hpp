#pragma once

#include <algorithm>
#include <array>

#include "prior/mixture.hpp"
#include "support/row.hpp"

namespace exactseg {

// Eight packets of sums keep two multiply-add units busy.
constexpr Index kGroup = std::clamp<Index>(8 / kPacketsPerRow, 1, kLaneMultiple);

// sums[j] += scale(j) * sum_s mantissa[s][j] * weight[s], over one patch: a small matrix product.
template <typename Scale>
EXACTSEG_INLINE void add_lane_products(const double *mantissa, Index lanes, const Patch &weight,
                                       const Scale &scale, TileValues *sums) {
  for (Index first = 0; first < lanes; first += kGroup) {
    std::array<Row, kGroup> group = zero_rows<kGroup>();
    for (Index start = 0; start < kTile; ++start) {
      const Row shared = weight[start];
      EXACTSEG_UNROLL
      for (Index j = 0; j < kGroup; ++j) {
        group[j] = multiply_add(mantissa[(start * lanes) + first + j], shared, group[j]);
      }
    }
    EXACTSEG_UNROLL
    for (Index j = 0; j < kGroup; ++j) {
      multiply_add(scale(first + j), group[j], sums[first + j]).store(sums[first + j]);
    }
  }
}

// sums[s] = sum_j mantissa[s][j] * factor[j]
EXACTSEG_INLINE void sum_over_lanes(const double *mantissa, Index lanes, const TileValues *factor,
                                    Patch &sums) {
  for (Index first = 0; first < kTile; first += kGroup) {
    std::array<Row, kGroup> group = zero_rows<kGroup>();
    for (Index lane = 0; lane < lanes; ++lane) {
      const Row shared = factor[lane];
      EXACTSEG_UNROLL
      for (Index s = 0; s < kGroup; ++s) {
        group[s] = multiply_add(mantissa[((first + s) * lanes) + lane], shared, group[s]);
      }
    }
    EXACTSEG_UNROLL
    for (Index s = 0; s < kGroup; ++s) {
      group[s].store(sums[first + s]);
    }
  }
}

} // namespace exactseg
