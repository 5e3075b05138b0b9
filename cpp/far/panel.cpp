#include "far/panel.hpp"

#include <array>

#include "support/row.hpp"

namespace exactseg {
namespace {

// Eight packets of sums keep two multiply-add units busy.
constexpr Index kLinesAtOnce = std::max<Index>(8 / kPacketsPerRow, 2);

template <Index Lines>
EXACTSEG_INLINE void add_lines(const Panel &a, const MatrixView &b, Index first, TileValues *out) {
  const Index groups = groups_of(b.count);
  for (Index group = 0; group < groups; ++group) {
    std::array<Row, Lines> sums;
    EXACTSEG_UNROLL
    for (Index i = 0; i < Lines; ++i) {
      sums[i] = out[(i * groups) + group];
    }
    const double *shared = b.numbers + (group * kTile);
    for (Index k = 0; k < b.lines; ++k) {
      const Row values(shared + (k * b.stride));
      EXACTSEG_UNROLL
      for (Index i = 0; i < Lines; ++i) {
        sums[i] = multiply_add(a.at(first + i, k), values, sums[i]);
      }
    }
    EXACTSEG_UNROLL
    for (Index i = 0; i < Lines; ++i) {
      sums[i].store(out[(i * groups) + group]);
    }
  }
}

template <Index Lines>
EXACTSEG_INLINE void add_dots(const Panel &a, Index first, const MatrixView &b, Panel &out) {
  const Index count = a.groups() * kTile;
  const double *left = a.numbers(first);
  for (Index k = 0; k < b.lines; ++k) {
    const double *right = b.numbers + (k * b.stride);
    Packet sums[Lines][2]{}; // NOLINT(*-avoid-c-arrays): std::array drops vector attributes
    for (Index j = 0; j < b.count; j += 2 * kPacketSize) {
      EXACTSEG_UNROLL
      for (Index half = 0; half < 2; ++half) {
        const Index place = j + (half * kPacketSize);
        const Packet shared = packet::ploadu<Packet>(right + place);
        EXACTSEG_UNROLL
        for (Index i = 0; i < Lines; ++i) {
          const Packet own = packet::ploadu<Packet>(left + (i * count) + place);
          sums[i][half] = packet::pmadd(own, shared, sums[i][half]);
        }
      }
    }
    EXACTSEG_UNROLL
    for (Index i = 0; i < Lines; ++i) {
      out.at(first + i, k) += packet::predux(packet::padd(sums[i][0], sums[i][1]));
    }
  }
}

} // namespace

void add_product(const Panel &a, const MatrixView &b, Panel &out, Index first_line) {
  Index first = 0;
  for (; first + kLinesAtOnce <= a.lines(); first += kLinesAtOnce) {
    add_lines<kLinesAtOnce>(a, b, first, out.line(first_line + first));
  }
  for (; first < a.lines(); ++first) {
    add_lines<1>(a, b, first, out.line(first_line + first));
  }
}

void Panel::scale(Index i, double factor) {
  for (Index group = 0; group < groups(); ++group) {
    (factor * Row(line(i)[group])).store(line(i)[group]);
  }
}

double dot(const Panel &a, Index i, const Panel &b, Index k) {
  const TileValues *left = a.line(i);
  const TileValues *right = b.line(k);
  Row sum = 0.0;
  for (Index group = 0; group < b.groups(); ++group) {
    sum = multiply_add(left[group], right[group], sum);
  }
  return sum_of(sum);
}

void add_product_with_transpose(const Panel &a, const MatrixView &b, Panel &out) {
  Index first = 0;
  for (; first + 4 <= a.lines(); first += 4) {
    add_dots<4>(a, first, b, out);
  }
  for (; first < a.lines(); ++first) {
    add_dots<1>(a, first, b, out);
  }
}

} // namespace exactseg
