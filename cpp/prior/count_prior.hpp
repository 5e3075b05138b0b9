#pragma once

#include <optional>
#include <vector>

#include "support/index.hpp"

namespace exactseg {

// The hazard's distribution, Beta(opens, stays).
struct BetaShape {
  double opens = 1.0;
  double stays = 1.0;
};

// The part of a partition's weight that depends on its number of blocks b:
//   exp(b * log_block_factor) * B(opens + b - 1, stays + n - b) / B(opens, stays + n - 1).
// Under Beta(1, 1) the fraction is 1 / C(n - 1, b - 1). Without a shape it is 1: a product prior.
// A product prior with the log odds theta gives each block the tilt exp(log_block_factor + theta).
class CountPrior {
public:
  CountPrior(Index size, Index min_size, double log_block_factor,
             std::optional<BetaShape> shape = BetaShape{});

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index max_blocks() const { return max_blocks_; }
  [[nodiscard]] double log_block_factor() const { return log_block_factor_; }
  [[nodiscard]] double log_tilt(double log_odds) const { return log_block_factor_ + log_odds; }
  [[nodiscard]] bool is_product() const { return is_product_; }
  [[nodiscard]] BetaShape shape() const { return shape_; }
  // Whether the fraction gives every count the same total.
  [[nodiscard]] bool is_uniform() const {
    return !is_product_ && shape_.opens == 1.0 && shape_.stays == 1.0;
  }

  // The log of the fraction, which is convex in b.
  [[nodiscard]] double log_fraction(Index blocks) const;
  [[nodiscard]] double log_weight(Index blocks) const;

  // The rest is for mixtures alone.
  // log_fraction(b + 1) - log_fraction(b), for 0 < b < n.
  [[nodiscard]] double slope(Index blocks) const;
  // The log odds of a product prior that touches this one at b: between slope(b - 1) and slope(b).
  [[nodiscard]] double tangent(double blocks) const;
  // The inverse of tangent, within 1 .. n.
  [[nodiscard]] double blocks_at(double log_odds) const;

private:
  Index size_;
  Index max_blocks_;
  double log_block_factor_;
  bool is_product_;
  BetaShape shape_;
  std::vector<double> log_fractions_; // by number of changes; the first half, if symmetric
};

} // namespace exactseg
