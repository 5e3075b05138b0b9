#include "far/panel.hpp"

#include <array>

#include "support/row.hpp"

namespace exactseg {
namespace {

template <Index Lines>
EXACTSEG_INLINE void add_lines(const Panel &a, const Panel &b, Index first, TileValues *out) {
  const Index groups = b.groups();
  for (Index group = 0; group < groups; ++group) {
    std::array<Row, Lines> sums;
    EXACTSEG_UNROLL
    for (Index i = 0; i < Lines; ++i) {
      sums[i] = out[(i * groups) + group];
    }
    const TileValues *shared = b.line(0) + group;
    for (Index k = 0; k < b.lines(); ++k) {
      const Row values = shared[k * groups];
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

} // namespace

void add_product(const Panel &a, const Panel &b, Panel &out, Index first_line) {
  Index first = 0;
  for (; first + 2 <= a.lines(); first += 2) {
    add_lines<2>(a, b, first, out.line(first_line + first));
  }
  if (first < a.lines()) {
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

void add_product_with_transpose(const Panel &a, const Panel &b, Panel &out) {
  for (Index k = 0; k < b.lines(); ++k) {
    for (Index i = 0; i < a.lines(); ++i) {
      out.at(i, k) += dot(a, i, b, k);
    }
  }
}

} // namespace exactseg
