// Small dense matrices whose lines are padded to whole Rows.
#pragma once

#include <algorithm>
#include <vector>

#include "support/tile.hpp"

namespace exactseg {

constexpr Index groups_of(Index count) { return (count + kTile - 1) / kTile; }

class Panel {
public:
  Panel() = default;
  Panel(Index lines, Index count) { reset(lines, count); }

  // All zero.
  void reset(Index lines, Index count) {
    lines_ = lines;
    count_ = count;
    values_.assign(lines * groups(), TileValues{});
  }
  // With the same count, the remaining lines keep what they hold. The rest is left to the caller.
  void resize(Index lines, Index count) {
    lines_ = lines;
    count_ = count;
    values_.resize(std::max(length(values_), lines * groups()));
  }

  void scale(Index i, double factor);

  [[nodiscard]] Index lines() const { return lines_; }
  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Index groups() const { return groups_of(count_); }
  TileValues *line(Index i) { return values_.data() + (i * groups()); }
  [[nodiscard]] const TileValues *line(Index i) const { return values_.data() + (i * groups()); }
  double &at(Index i, Index j) { return entry(line(i), j); }
  [[nodiscard]] double at(Index i, Index j) const { return entry(line(i), j); }

private:
  template <typename Values> static auto entry(Values *line, Index j) -> decltype((*line)[0]) {
    const auto place = static_cast<std::size_t>(j);
    return line[place / kTile][place % kTile];
  }

  Index lines_ = 0;
  Index count_ = 0;
  std::vector<TileValues> values_;
};

// sum_j a(i, j) b(k, j)
double dot(const Panel &a, Index i, const Panel &b, Index k);

// out(first_line + i, :) += sum_k a(i, k) b(k, :)
void add_product(const Panel &a, const Panel &b, Panel &out, Index first_line = 0);

// out(i, k) += sum_j a(i, j) b(k, j)
void add_product_with_transpose(const Panel &a, const Panel &b, Panel &out);

} // namespace exactseg
