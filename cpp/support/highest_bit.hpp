#pragma once

#include <cstdint>

#include "support/index.hpp"

namespace exactseg {

// The place of a positive number's highest set bit.
inline Index highest_bit(std::uint64_t bits) {
#ifdef __GNUC__
  return 63 - __builtin_clzll(bits);
#else
  Index place = 0;
  while ((bits >>= 1U) != 0) {
    ++place;
  }
  return place;
#endif
}

constexpr std::uint64_t differing_bits(Index a, Index b) {
  return static_cast<std::uint64_t>(a) ^ static_cast<std::uint64_t>(b);
}

constexpr Index power_of_two_index(Index exponent) {
  return static_cast<Index>(std::uint64_t{1} << static_cast<std::uint64_t>(exponent));
}

} // namespace exactseg
