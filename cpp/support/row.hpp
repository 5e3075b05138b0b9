// Row: one double per end of a tile, held in Eigen's vector registers.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>

#include "support/tile.hpp"

#ifdef EXACTSEG_SCALAR
#error "This file is compiled once for all instruction sets. Take it off scalar_sources in CMake."
#endif

namespace exactseg {

namespace packet = Eigen::internal;
using Packet = packet::packet_traits<double>::type;
constexpr Index kPacketSize = packet::packet_traits<double>::size;
constexpr Index kPacketsPerRow = kTile / kPacketSize;

// Kernels are only fast when a Row never leaves the registers, so nothing here may be a call.
#ifdef __GNUC__
#define EXACTSEG_INLINE inline __attribute__((always_inline))
#define EXACTSEG_INLINE_LAMBDA __attribute__((always_inline))
#define EXACTSEG_UNROLL _Pragma("GCC unroll 16")
#else
#define EXACTSEG_INLINE __forceinline
#define EXACTSEG_INLINE_LAMBDA
#define EXACTSEG_UNROLL
#endif

struct Row {
  Packet part[kPacketsPerRow]; // NOLINT(*-avoid-c-arrays): std::array drops vector attributes

  Row() = default;
  EXACTSEG_INLINE Row(double value) { // NOLINT(*-explicit-*): scalars broadcast in formulas
    EXACTSEG_UNROLL
    for (Packet &each : part) {
      each = packet::pset1<Packet>(value);
    }
  }
  EXACTSEG_INLINE explicit Row(const double *values) {
    EXACTSEG_UNROLL
    for (Index i = 0; i < kPacketsPerRow; ++i) {
      part[i] = packet::ploadu<Packet>(values + (i * kPacketSize));
    }
  }
  EXACTSEG_INLINE Row(const TileValues &values) : Row(values.data()) {} // NOLINT(*-explicit-*)

  EXACTSEG_INLINE void store(TileValues &values) const {
    EXACTSEG_UNROLL
    for (Index i = 0; i < kPacketsPerRow; ++i) {
      packet::pstoreu(values.data() + (i * kPacketSize), part[i]);
    }
  }
};

template <typename Operation, typename... Rows>
EXACTSEG_INLINE Row map_packets(Operation operation, const Rows &...rows) {
  Row result;
  EXACTSEG_UNROLL
  for (Index i = 0; i < kPacketsPerRow; ++i) {
    result.part[i] = operation(rows.part[i]...);
  }
  return result;
}

template <typename Operation>
EXACTSEG_INLINE Packet fold_packets(Operation operation, const Row &a) {
  Packet result = a.part[0];
  EXACTSEG_UNROLL
  for (Index i = 1; i < kPacketsPerRow; ++i) {
    result = operation(result, a.part[i]);
  }
  return result;
}

EXACTSEG_INLINE Row operator+(const Row &a, const Row &b) {
  return map_packets([](Packet x, Packet y) { return packet::padd(x, y); }, a, b);
}
EXACTSEG_INLINE Row operator-(const Row &a, const Row &b) {
  return map_packets([](Packet x, Packet y) { return packet::psub(x, y); }, a, b);
}
EXACTSEG_INLINE Row operator*(const Row &a, const Row &b) {
  return map_packets([](Packet x, Packet y) { return packet::pmul(x, y); }, a, b);
}
EXACTSEG_INLINE Row operator/(const Row &a, const Row &b) {
  return map_packets([](Packet x, Packet y) { return packet::pdiv(x, y); }, a, b);
}
EXACTSEG_INLINE Row larger(const Row &a, const Row &b) {
  return map_packets([](Packet x, Packet y) { return packet::pmax(x, y); }, a, b);
}
EXACTSEG_INLINE Row smaller(const Row &a, const Row &b) {
  return map_packets([](Packet x, Packet y) { return packet::pmin(x, y); }, a, b);
}
// a * b + c
EXACTSEG_INLINE Row multiply_add(const Row &a, const Row &b, const Row &c) {
  return map_packets([](Packet x, Packet y, Packet z) { return packet::pmadd(x, y, z); }, a, b, c);
}
// value where condition > 0, else 0, even if value is not finite there
EXACTSEG_INLINE Row where_positive(const Row &condition, const Row &value) {
  return map_packets(
      [](Packet x, Packet y) { return packet::pand(packet::pcmp_lt(packet::pzero(x), x), y); },
      condition, value);
}
EXACTSEG_INLINE double sum_of(const Row &a) {
  return packet::predux(fold_packets([](Packet x, Packet y) { return packet::padd(x, y); }, a));
}
EXACTSEG_INLINE double max_of(const Row &a) {
  return packet::predux_max(fold_packets([](Packet x, Packet y) { return packet::pmax(x, y); }, a));
}

template <std::size_t Count> EXACTSEG_INLINE std::array<Row, Count> zero_rows() {
  std::array<Row, Count> rows;
  EXACTSEG_UNROLL
  for (Row &row : rows) {
    row = 0.0;
  }
  return rows;
}

template <std::size_t Count>
EXACTSEG_INLINE std::array<Row, Count> load_rows(const TileValues *values) {
  std::array<Row, Count> rows;
  EXACTSEG_UNROLL
  for (std::size_t k = 0; k < Count; ++k) {
    rows[k] = values[k];
  }
  return rows;
}

template <std::size_t Count>
EXACTSEG_INLINE void store_rows(const std::array<Row, Count> &rows, TileValues *values) {
  EXACTSEG_UNROLL
  for (std::size_t k = 0; k < Count; ++k) {
    rows[k].store(values[k]);
  }
}

// sum_k coefficients[k] * u^k
template <std::size_t Terms>
EXACTSEG_INLINE Row evaluate(const std::array<Row, Terms> &coefficients, const Row &u) {
  Row value = coefficients[Terms - 1];
  EXACTSEG_UNROLL
  for (std::size_t k = 1; k < Terms; ++k) {
    value = multiply_add(value, u, coefficients[Terms - 1 - k]);
  }
  return value;
}

// 1 for a tile's ends from `first` on, 0 for the others; 0 <= first <= kTile.
EXACTSEG_INLINE Row ends_from(Index first) {
  static constexpr std::array<double, 2 * kTile> kStep{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                                                       0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1,
                                                       1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
  return Row(&kStep[kTile - first]);
}
EXACTSEG_INLINE Row ends_before(Index stop) { return 1.0 - ends_from(stop); }

} // namespace exactseg
