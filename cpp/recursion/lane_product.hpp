#pragma once

#include <algorithm>
#include <array>

#include "prior/mixture.hpp"
#include "support/row.hpp"

namespace exactseg {

// Eight packets of sums keep two multiply-add units busy.
constexpr Index kGroup = std::clamp<Index>(8 / kPacketsPerRow, 1, kLaneMultiple);

// sums[j] += sum_s mantissa[j][s] * weight[s], over one patch: a small matrix product.
EXACTSEG_INLINE void add_lane_products(const TileValues *mantissa, Index lanes, const Patch &weight,
                                       TileValues *sums) {
  for (Index first = 0; first < lanes; first += kGroup) {
    std::array<Row, kGroup> group = load_rows<kGroup>(sums + first);
    EXACTSEG_UNROLL
    for (Index start = 0; start < kTile; ++start) {
      const Row shared = weight[start];
      EXACTSEG_UNROLL
      for (Index j = 0; j < kGroup; ++j) {
        group[j] = multiply_add(mantissa[first + j][start], shared, group[j]);
      }
    }
    store_rows(group, sums + first);
  }
}

// sums[s] = sum_j mantissa[j][s] * factor[j]
EXACTSEG_INLINE void sum_over_lanes(const TileValues *mantissa, Index lanes,
                                    const TileValues *factor, Patch &sums) {
  for (Index first = 0; first < kTile; first += kGroup) {
    std::array<Row, kGroup> group = zero_rows<kGroup>();
    for (Index lane = 0; lane < lanes; lane += kLaneMultiple) {
      EXACTSEG_UNROLL
      for (Index j = 0; j < kLaneMultiple; ++j) {
        const Row shared = factor[lane + j];
        EXACTSEG_UNROLL
        for (Index s = 0; s < kGroup; ++s) {
          group[s] = multiply_add(mantissa[lane + j][first + s], shared, group[s]);
        }
      }
    }
    store_rows(group, &sums[first]);
  }
}

} // namespace exactseg
