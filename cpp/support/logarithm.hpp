// The logarithms that a marginal likelihood needs for every pair of start and end.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#include "support/exponential.hpp"

namespace exactseg {

// Arithmetic on the bits of doubles: (a - b + c) as integers, and a's exponent field in low bits.
#if defined(EIGEN_VECTORIZE_AVX512)
EXACTSEG_INLINE Packet bits_combined(Packet a, Packet b, Packet c) {
  return _mm512_castsi512_pd(_mm512_add_epi64(
      _mm512_sub_epi64(_mm512_castpd_si512(a), _mm512_castpd_si512(b)), _mm512_castpd_si512(c)));
}
EXACTSEG_INLINE Packet exponent_as_low_bits(Packet a) {
  return _mm512_castsi512_pd(_mm512_srli_epi64(_mm512_castpd_si512(a), 52));
}
#elif defined(EIGEN_VECTORIZE_AVX2)
EXACTSEG_INLINE Packet bits_combined(Packet a, Packet b, Packet c) {
  return _mm256_castsi256_pd(_mm256_add_epi64(
      _mm256_sub_epi64(_mm256_castpd_si256(a), _mm256_castpd_si256(b)), _mm256_castpd_si256(c)));
}
EXACTSEG_INLINE Packet exponent_as_low_bits(Packet a) {
  return _mm256_castsi256_pd(_mm256_srli_epi64(_mm256_castpd_si256(a), 52));
}
#else
struct PacketBits {
  explicit PacketBits(Packet value) { std::memcpy(lanes.data(), &value, sizeof value); }
  [[nodiscard]] Packet packet() const {
    Packet value;
    std::memcpy(&value, lanes.data(), sizeof value);
    return value;
  }
  std::array<std::uint64_t, kPacketSize> lanes{};
};
EXACTSEG_INLINE Packet bits_combined(Packet a, Packet b, Packet c) {
  PacketBits result(a);
  for (Index i = 0; i < kPacketSize; ++i) {
    result.lanes[i] += PacketBits(c).lanes[i] - PacketBits(b).lanes[i];
  }
  return result.packet();
}
EXACTSEG_INLINE Packet exponent_as_low_bits(Packet a) {
  PacketBits result(a);
  for (std::uint64_t &lane : result.lanes) {
    lane >>= 52U;
  }
  return result.packet();
}
#endif

// Formulas are written on one register at a time: a whole Row of intermediate values would not fit.
struct Lanes {
  Packet value;

  Lanes() = default;
  EXACTSEG_INLINE explicit Lanes(Packet each) : value(each) {}
  // NOLINTNEXTLINE(*-explicit-*): scalars broadcast in formulas
  EXACTSEG_INLINE Lanes(double all) : value(packet::pset1<Packet>(all)) {}
  EXACTSEG_INLINE explicit Lanes(const double *each) : value(packet::ploadu<Packet>(each)) {}
  EXACTSEG_INLINE void store(double *out) const { packet::pstoreu(out, value); }
};

EXACTSEG_INLINE Lanes operator+(Lanes a, Lanes b) { return Lanes(packet::padd(a.value, b.value)); }
EXACTSEG_INLINE Lanes operator-(Lanes a, Lanes b) { return Lanes(packet::psub(a.value, b.value)); }
EXACTSEG_INLINE Lanes operator-(Lanes a) { return Lanes(packet::pnegate(a.value)); }
EXACTSEG_INLINE Lanes operator*(Lanes a, Lanes b) { return Lanes(packet::pmul(a.value, b.value)); }
EXACTSEG_INLINE Lanes operator/(Lanes a, Lanes b) { return Lanes(packet::pdiv(a.value, b.value)); }
EXACTSEG_INLINE Lanes larger(Lanes a, Lanes b) { return Lanes(packet::pmax(a.value, b.value)); }
EXACTSEG_INLINE Lanes smaller(Lanes a, Lanes b) { return Lanes(packet::pmin(a.value, b.value)); }
// a * b + c
EXACTSEG_INLINE Lanes multiply_add(Lanes a, Lanes b, Lanes c) {
  return Lanes(packet::pmadd(a.value, b.value, c.value));
}
// `positive` where condition > 0, else `otherwise`
EXACTSEG_INLINE Lanes select(Lanes condition, Lanes positive, Lanes otherwise) {
  const Packet mask = packet::pcmp_lt(packet::pzero(condition.value), condition.value);
  return Lanes(packet::pselect(mask, positive.value, otherwise.value));
}
EXACTSEG_INLINE double min_of(Lanes a) { return packet::predux_min(a.value); }
EXACTSEG_INLINE double first_of(Lanes a) { return packet::pfirst(a.value); }
EXACTSEG_INLINE double last_of(Lanes a) { return packet::pfirst(packet::preverse(a.value)); }
EXACTSEG_INLINE double last_of(const Row &a) { return last_of(Lanes(a.part[kPacketsPerRow - 1])); }

// A formula on Lanes, for code that is written for both Lanes and whole Rows.
template <typename Formula, typename... More>
EXACTSEG_INLINE Lanes by_lanes(const Formula &formula, Lanes first, More... more) {
  return formula(first, more...);
}
template <typename Formula, typename... More>
EXACTSEG_INLINE Row by_lanes(const Formula &formula, const Row &first, const More &...more) {
  return map_packets([&](auto... each)
                         EXACTSEG_INLINE_LAMBDA { return formula(Lanes(each)...).value; },
                     first, more...);
}
EXACTSEG_INLINE Row select(const Row &condition, const Row &positive, const Row &otherwise) {
  return by_lanes([](Lanes a, Lanes b, Lanes c) { return select(a, b, c); }, condition, positive,
                  otherwise);
}

// log(a / b) = k log 2 + 2 atanh(v), with v = (a - 2^k b) / (a + 2^k b) within 0.2 of 0. It takes
// one division. Both numbers and their ratio must be positive and normal. Where they are close,
// the result is as accurate as `difference`, which is a - b.
class LogRatio {
public:
  EXACTSEG_INLINE LogRatio(Lanes a, Lanes b, Lanes difference) : a_(a) {
    // 2 atanh(v) = 2 v + v^3 P(v^2), with a Chebyshev fit of P, highest power first.
    constexpr std::array<double, 7> kSeries{
        0.15123307231226327, 0.15283171992302488, 0.1818463205996812, 0.22222182368455407,
        0.28571428839454954, 0.3999999999932531,  0.6666666666666694};
    const Packet rough = bits_combined(a.value, b.value, Lanes(1.5).value);
    const Lanes scaled = b * Lanes(packet::pand(rough, Lanes(kInfinity).value));
    const Lanes k =
        Lanes(packet::por(exponent_as_low_bits(rough), Lanes(0x1p52).value)) - (0x1p52 + 1023.0);
    gap_ = select(k * k, a - scaled, difference);
    shift_ = gap_ - difference;
    v_ = gap_ / (a + scaled);
    const Lanes square = v_ * v_;
    Lanes series = kSeries[0];
    EXACTSEG_UNROLL
    for (std::size_t i = 1; i < kSeries.size(); ++i) {
      series = multiply_add(series, square, kSeries[i]);
    }
    rest_ = multiply_add(series, square * v_, k * kLog2);
  }
  EXACTSEG_INLINE LogRatio(Lanes a, Lanes b) : LogRatio(a, b, a - b) {}

  [[nodiscard]] EXACTSEG_INLINE Lanes log() const { return multiply_add(v_, 2.0, rest_); }
  // a log(a / b) - (a - b), without the cancellation of its two terms (Loader, 2000).
  [[nodiscard]] EXACTSEG_INLINE Lanes deviance() const {
    return multiply_add(a_, rest_, multiply_add(gap_, v_, shift_));
  }

private:
  Lanes a_;
  Lanes gap_;
  Lanes shift_;
  Lanes v_;
  Lanes rest_;
};

EXACTSEG_INLINE Lanes logarithm(Lanes x) { return LogRatio(x, 1.0).log(); }
inline Row logarithm(const Row &x) {
  return by_lanes([](Lanes each) EXACTSEG_INLINE_LAMBDA { return logarithm(each); }, x);
}
// log(1 + x / scale)
EXACTSEG_INLINE Lanes log_one_plus(Lanes x, Lanes scale) {
  return LogRatio(x + scale, scale, x).log();
}
// The deviance of a count that may be 0 from its positive expectation.
EXACTSEG_INLINE Lanes count_deviance(Lanes count, Lanes expected, Lanes difference) {
  return select(count, LogRatio(count, expected, difference).deviance(), expected);
}

constexpr double kStirlingFrom = 8.0;

EXACTSEG_INLINE Lanes stirling_series(Lanes x) {
  constexpr std::array<double, 7> kSeries{1.0 / 156,  -691.0 / 360360, 1.0 / 1188, -1.0 / 1680,
                                          1.0 / 1260, -1.0 / 360,      1.0 / 12};
  const Lanes inverse = 1.0 / x;
  const Lanes square = inverse * inverse;
  Lanes series = kSeries[0];
  EXACTSEG_UNROLL
  for (std::size_t i = 1; i < kSeries.size(); ++i) {
    series = multiply_add(series, square, kSeries[i]);
  }
  return series * inverse;
}

// By Gamma(x + 8) = x (x + 1) ... (x + 7) Gamma(x).
inline Lanes stirling_error_of_small(Lanes x) {
  const Lanes small = smaller(x, kStirlingFrom);
  const Lanes raised = small + kStirlingFrom;
  const Lanes pair = small * (small + 7.0); // (x + j)(x + 7 - j) = pair + j (7 - j)
  const Lanes product = (pair * (pair + 6.0)) * ((pair + 10.0) * (pair + 12.0));
  const Lanes square = raised * raised;
  const Lanes correction = ((small - 0.5) * LogRatio(raised, small, kStirlingFrom).log()) -
                           LogRatio(product, (square * square) * (square * square)).log();
  const Lanes is_small = kStirlingFrom - x;
  return stirling_series(select(is_small, raised, x)) +
         select(is_small, correction - kStirlingFrom, 0.0);
}

// lgamma(x) - [(x - 1/2) log x - x + log(2 pi) / 2]
EXACTSEG_INLINE Lanes stirling_error(Lanes x) {
  return min_of(x) >= kStirlingFrom ? stirling_series(x) : stirling_error_of_small(x);
}

// lgamma(a + x) - lgamma(a) - x log a, which keeps its digits however large a is.
inline Lanes log_rising_excess(double a, Lanes x) {
  const LogRatio ratio(x + a, a, x);
  return (ratio.deviance() - (ratio.log() * 0.5)) + (stirling_error(x + a) - stirling_error(a));
}

} // namespace exactseg
