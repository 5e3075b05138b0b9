// Small dense matrices whose lines are padded to whole Rows.
#pragma once

#include <algorithm>
#include <vector>

#include "support/tile.hpp"

namespace exactseg {

constexpr Index groups_of(Index count) { return (count + kTile - 1) / kTile; }

// A matrix to be read a Row at a time. A line's last Row may run on into finite numbers.
struct MatrixView {
  const double *numbers;
  Index lines;
  Index count;
  Index stride;
};

class Panel {
public:
  Panel() = default;
  Panel(Index lines, Index count) { reset(lines, count); }

  // All zero.
  void reset(Index lines, Index count) {
    lines_ = lines;
    count_ = count;
    groups_ = groups_of(count);
    values_.assign(lines * groups(), TileValues{});
  }
  // With the same count, the remaining lines keep what they hold. The rest is left to the caller.
  void resize(Index lines, Index count) {
    lines_ = lines;
    count_ = count;
    groups_ = groups_of(count);
    values_.resize(std::max(length(values_), lines * groups()));
  }

  void scale(Index i, double factor);

  [[nodiscard]] Index lines() const { return lines_; }
  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Index groups() const { return groups_; }
  TileValues *line(Index i) { return values_.data() + (i * groups()); }
  [[nodiscard]] const TileValues *line(Index i) const { return values_.data() + (i * groups()); }
  // A line's Rows follow one another without a gap.
  double *numbers(Index i) {
    return reinterpret_cast<double *>(line(i));
  } // NOLINT(*-reinterpret-cast)
  [[nodiscard]] const double *numbers(Index i) const {
    return reinterpret_cast<const double *>(line(i)); // NOLINT(*-reinterpret-cast)
  }
  [[nodiscard]] MatrixView view() const { return {numbers(0), lines_, count_, groups_ * kTile}; }
  double &at(Index i, Index j) { return numbers(i)[j]; }
  [[nodiscard]] double at(Index i, Index j) const { return numbers(i)[j]; }

private:
  static_assert(sizeof(TileValues) == kTile * sizeof(double));

  Index groups_ = 0;
  Index lines_ = 0;
  Index count_ = 0;
  std::vector<TileValues> values_;
};

// sum_j a(i, j) b(k, j)
double dot(const Panel &a, Index i, const Panel &b, Index k);

// out(first_line + i, :) += sum_k a(i, k) b(k, :)
void add_product(const Panel &a, const MatrixView &b, Panel &out, Index first_line = 0);

// out(i, k) += sum_j a(i, j) b(k, j). The padding of `a` is 0.
void add_product_with_transpose(const Panel &a, const MatrixView &b, Panel &out);

} // namespace exactseg
