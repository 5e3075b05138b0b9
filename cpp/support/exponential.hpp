// The exponential that every pair of start and end pays for.
#pragma once

#include <cstdint>
#include <cstring>

#include "support/row.hpp"

namespace exactseg {

constexpr double kLog2 = 0.6931471805599453;
constexpr double kLargestExponent = 700.0;

// 2^exponent for exponent <= 1023, and 0 where that would be subnormal.
inline double power_of_two(Index exponent) {
  const auto bits = static_cast<std::uint64_t>(std::max<Index>(exponent + 1023, 0)) << 52U;
  double value = 0.0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

#ifdef EIGEN_VECTORIZE_SSE2

EXACTSEG_INLINE Packet low_bits_as_exponent(Packet x) {
#if defined(EIGEN_VECTORIZE_AVX512)
  return _mm512_castsi512_pd(_mm512_slli_epi64(_mm512_castpd_si512(x), 52));
#elif defined(EIGEN_VECTORIZE_AVX2)
  return _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(x), 52));
#elif defined(EIGEN_VECTORIZE_AVX)
#error "Build with AVX2 or without AVX: remove -mavx from the compiler flags."
#else
  return _mm_castsi128_pd(_mm_slli_epi64(_mm_castpd_si128(x), 52));
#endif
}

// exp(x) = 2^k exp(r) for x <= kLargestExponent, and exactly 0 below -709. Eigen's version
// divides, takes over twice as long, and gives 5.6e-309 for -inf.
template <std::size_t Count> EXACTSEG_INLINE void exponentiate(std::array<Row, Count> &rows) {
  // Chebyshev fit of (exp(r) - 1) / r on |r| <= log(2) / 2, highest power first.
  constexpr std::array<double, 10> kSeries{2.7620201591031547e-07, 2.7632791582662333e-06,
                                           2.4801521057868204e-05, 0.00019841190330031338,
                                           0.0013888888917367081,  0.008333333367516108,
                                           0.041666666666623824,   0.16666666666615237,
                                           0.5000000000000001,     1.0000000000000013};
  constexpr double kRounder = 0x1.8p52 + 1023.0; // leaves k + 1023 in the low bits
  std::array<Row, Count> power;
  std::array<Row, Count> series;
  EXACTSEG_UNROLL
  for (std::size_t i = 0; i < Count; ++i) {
    const Row clamped = larger(rows[i], -1023.0 * kLog2);
    const Row rounded = multiply_add(clamped, 1.0 / kLog2, kRounder);
    rows[i] = multiply_add(rounded - kRounder, -kLog2, clamped);
    power[i] = map_packets([](Packet k) { return low_bits_as_exponent(k); }, rounded);
    series[i] = kSeries[0];
  }
  EXACTSEG_UNROLL
  for (std::size_t k = 1; k < kSeries.size(); ++k) {
    EXACTSEG_UNROLL
    for (std::size_t i = 0; i < Count; ++i) {
      series[i] = multiply_add(series[i], rows[i], kSeries[k]);
    }
  }
  EXACTSEG_UNROLL
  for (std::size_t i = 0; i < Count; ++i) {
    rows[i] = multiply_add(series[i], rows[i], 1.0) * power[i];
  }
}

// Subnormal operands slow x86 down many times, and terms that small are below rounding.
class SubnormalsFlushed {
public:
  SubnormalsFlushed() { _mm_setcsr(saved_ | kFlushAndTreatAsZero); }
  SubnormalsFlushed(const SubnormalsFlushed &) = delete;
  SubnormalsFlushed &operator=(const SubnormalsFlushed &) = delete;
  ~SubnormalsFlushed() { _mm_setcsr(saved_); }

private:
  static constexpr unsigned kFlushAndTreatAsZero = 0x8040;
  unsigned saved_ = _mm_getcsr();
};

#else

template <std::size_t Count> EXACTSEG_INLINE void exponentiate(std::array<Row, Count> &rows) {
  for (Row &row : rows) {
    const Row power = map_packets([](Packet x) { return packet::pexp(x); }, larger(row, -708.0));
    row = where_positive(row + 708.0, power);
  }
}

class SubnormalsFlushed {};

#endif

EXACTSEG_INLINE Row exponential(const Row &x) {
  std::array<Row, 1> rows{x};
  exponentiate(rows);
  return rows[0];
}

// Calls use(s, exp(exponent(s))) for a patch's starts, on as many at once as the registers hold:
// one row alone would wait for its own results.
template <typename Exponent, typename Use>
EXACTSEG_INLINE void for_each_exponential(const Exponent &exponent, const Use &use) {
  constexpr Index kAtOnce = kPacketSize == 8 ? 4 : 1;
  for (Index first = 0; first < kTile; first += kAtOnce) {
    std::array<Row, kAtOnce> rows;
    EXACTSEG_UNROLL
    for (Index i = 0; i < kAtOnce; ++i) {
      rows[i] = exponent(first + i);
    }
    exponentiate(rows);
    EXACTSEG_UNROLL
    for (Index i = 0; i < kAtOnce; ++i) {
      use(first + i, rows[i]);
    }
  }
}

} // namespace exactseg
