#pragma once

#include <vector>

#include "support/index.hpp"

namespace exactseg {

// The part of a partition's weight that depends on its number of blocks b:
//   exp(b * log_block_factor) / C(n - 1, b - 1).
// A product prior with the log odds theta gives each block the tilt exp(log_block_factor + theta).
class CountPrior {
public:
  CountPrior(Index size, Index min_size, double log_block_factor);

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index max_blocks() const { return max_blocks_; }
  [[nodiscard]] double log_block_factor() const { return log_block_factor_; }
  [[nodiscard]] double log_tilt(double log_odds) const { return log_block_factor_ + log_odds; }

  // -log C(n - 1, b - 1), which is convex in b.
  [[nodiscard]] double log_inverse_binomial(Index blocks) const;
  [[nodiscard]] double log_weight(Index blocks) const;

  // log_inverse_binomial(b + 1) - log_inverse_binomial(b), for 0 < b < n.
  [[nodiscard]] double slope(Index blocks) const;
  // The log odds of a product prior that touches this one at b: between slope(b - 1) and slope(b).
  [[nodiscard]] double tangent(double blocks) const;
  // The inverse of tangent, within 1 .. n.
  [[nodiscard]] double blocks_at(double log_odds) const;

private:
  Index size_;
  Index max_blocks_;
  double log_block_factor_;
  std::vector<double> first_half_;
};

} // namespace exactseg
