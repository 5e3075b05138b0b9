#include "prior/count_prior.hpp"

#include <algorithm>
#include <cmath>

namespace exactseg {

CountPrior::CountPrior(Index size, Index min_size, double log_block_factor)
    : size_(size), max_blocks_(size / min_size), log_block_factor_(log_block_factor),
      first_half_((size + 1) / 2) {
  double lost = 0.0; // Kahan summation
  for (Index changes = 1; changes < length(first_half_); ++changes) {
    const double step = slope(changes) - lost;
    first_half_[changes] = first_half_[changes - 1] + step;
    lost = (first_half_[changes] - first_half_[changes - 1]) - step;
  }
}

double CountPrior::log_inverse_binomial(Index blocks) const {
  return first_half_[std::min(blocks - 1, size_ - blocks)];
}

double CountPrior::log_weight(Index blocks) const {
  return (static_cast<double>(blocks) * log_block_factor_) + log_inverse_binomial(blocks);
}

double CountPrior::slope(Index blocks) const {
  return std::log(static_cast<double>(blocks) / static_cast<double>(size_ - blocks));
}

double CountPrior::tangent(double blocks) const {
  return std::log((blocks - 0.5) / (static_cast<double>(size_) - blocks + 0.5));
}

double CountPrior::blocks_at(double log_odds) const {
  const auto size = static_cast<double>(size_);
  return std::clamp(0.5 + (size / (1.0 + std::exp(-log_odds))), 1.0, size);
}

} // namespace exactseg
