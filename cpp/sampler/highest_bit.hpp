#pragma once

#include <cmath>

#include "support/index.hpp"

namespace exactseg::sampler {

// For 0 < bits < 2^53.
template <typename Integer> Index highest_bit(Integer bits) {
  return std::ilogb(static_cast<double>(bits));
}

} // namespace exactseg::sampler
