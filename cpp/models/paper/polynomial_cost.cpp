#include "models/paper/polynomial_cost.hpp"

#include <utility>

#include "models/paper/even_scanner.hpp"
#include "models/paper/givens_scanner.hpp"
#include "models/paper/polynomial_ranges.hpp"

namespace exactseg {

PolynomialCost::PolynomialCost(Sites sites, Index degree, Index min_size, Gains gains)
    : sites_(std::move(sites)), degree_(degree), min_size_(min_size), gains_(std::move(gains)) {}

PolynomialCost::PolynomialCost(const Series &series)
    : PolynomialCost(Sites(series), series.degree, series.min_size, nullptr) {
  spread_ = series.spread;
  if (sites_.is_even) {
    gains_ = std::make_shared<const std::vector<double>>(even_gains(degree_, sites_.stride));
  }
}

PolynomialCost PolynomialCost::mirrored() const {
  return {sites_.reversed(), degree_, min_size_, gains_};
}

std::unique_ptr<RangeCosts> PolynomialCost::range_costs() const {
  FitData data{
      sites_.size, sites_.position.data(), sites_.position.data(), sites_.weight.data(), {}};
  for (Index c = 0; c < sites_.channels; ++c) {
    data.channels.push_back(sites_.channel(c));
  }
  return polynomial_ranges(std::move(data), degree_, spread_);
}

std::unique_ptr<FitScanner> PolynomialCost::fit_scanner(bool with_leverage) const {
  if (gains_ && !with_leverage) {
    return even_scanner(sites_, degree_, *gains_);
  }
  return givens_scanner(sites_, degree_);
}

} // namespace exactseg
