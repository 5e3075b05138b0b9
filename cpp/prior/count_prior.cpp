#include "prior/count_prior.hpp"

#include <algorithm>
#include <cmath>

namespace exactseg {

CountPrior::CountPrior(Index size, Index min_size, double log_block_factor,
                       std::optional<BetaShape> shape)
    : size_(size), max_blocks_(size / min_size), log_block_factor_(log_block_factor),
      is_product_(!shape), shape_(shape.value_or(BetaShape{})) {
  if (is_product_) {
    return;
  }
  log_fractions_.resize(shape_.opens == shape_.stays ? (size + 1) / 2 : size);
  double lost = 0.0; // Kahan summation
  for (Index changes = 1; changes < length(log_fractions_); ++changes) {
    const double step = slope(changes) - lost;
    log_fractions_[changes] = log_fractions_[changes - 1] + step;
    lost = (log_fractions_[changes] - log_fractions_[changes - 1]) - step;
  }
}

double CountPrior::log_fraction(Index blocks) const {
  if (is_product_) {
    return 0.0;
  }
  return log_fractions_[blocks <= length(log_fractions_) ? blocks - 1 : size_ - blocks];
}

double CountPrior::log_weight(Index blocks) const {
  return (static_cast<double>(blocks) * log_block_factor_) + log_fraction(blocks);
}

double CountPrior::slope(Index blocks) const {
  return std::log((shape_.opens + static_cast<double>(blocks - 1)) /
                  (shape_.stays + static_cast<double>(size_ - blocks - 1)));
}

double CountPrior::tangent(double blocks) const {
  const auto halfway = [](double shape, double count) {
    return std::max(count + (shape - 1.5), shape / 2.0);
  };
  return std::log(halfway(shape_.opens, blocks) /
                  halfway(shape_.stays, static_cast<double>(size_ + 1) - blocks));
}

double CountPrior::blocks_at(double log_odds) const {
  const auto size = static_cast<double>(size_);
  const double total = std::max(size + (shape_.opens + shape_.stays - 2.0), 0.0);
  return std::clamp((1.5 - shape_.opens) + (total / (1.0 + std::exp(-log_odds))), 1.0, size);
}

} // namespace exactseg
