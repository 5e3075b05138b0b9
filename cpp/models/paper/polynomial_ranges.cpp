#include "models/paper/polynomial_ranges.hpp"

#include <utility>

namespace exactseg {
namespace {

template <Index Terms> class PolynomialRanges final : public RangeCosts {
public:
  PolynomialRanges(FitData data, std::vector<double> spread)
      : table_(std::move(data)), spread_(std::move(spread)) {}

  [[nodiscard]] Index width() const override { return table_.width(); }
  double summarise(Index cut, Index edge, double *half) const override {
    return table_.fit_half(cut, edge, half);
  }
  void join(const TileValues *own, const double *others, const JoinOutput &out) const override {
    for (Index j = 0; j < out.count; ++j) {
      const JoinedFit<Terms> fit(own, others + (j * width()));
      Row total = 0.0;
      for (Index c = 0; c < table_.channels(); ++c) {
        total = total + fit.rise(c);
      }
      total.store(out[j]);
    }
  }
  void join_floors(const TileValues *own, const double *others,
                   const JoinOutput &out) const override {
    join(own, others, out);
  }
  [[nodiscard]] double cancellation(Index /*sites*/, double join) const override {
    return join + (128.0 * Terms * Terms * Terms);
  }

  [[nodiscard]] SignalShape shape() const override { return {table_.channels(), Terms}; }
  [[nodiscard]] double position(Index site) const override { return table_.position(site); }
  void signals(const TileValues *own, const double *other, TileValues *mean,
               TileValues *variance) const override {
    const JoinedFit<Terms> fit(own, other);
    const auto leverage = fit.gram().leverage();
    for (Index c = 0; c < table_.channels(); ++c) {
      std::array<Row, Terms> coefficients;
      fit.rise_and_fit(c, coefficients);
      store_rows(coefficients, mean + (c * Terms));
      for (const Row &term : leverage) {
        (spread_[c] * term).store(*variance++);
      }
    }
  }

private:
  FitTable<Terms> table_;
  std::vector<double> spread_;
};

} // namespace

std::unique_ptr<RangeCosts> polynomial_ranges(FitData data, Index degree,
                                              std::vector<double> spread) {
  if (!is_well_spread(data, degree + 1)) {
    return nullptr;
  }
  switch (degree) {
  case 0:
    return std::make_unique<PolynomialRanges<1>>(std::move(data), std::move(spread));
  case 1:
    return std::make_unique<PolynomialRanges<2>>(std::move(data), std::move(spread));
  case 2:
    return std::make_unique<PolynomialRanges<3>>(std::move(data), std::move(spread));
  default: // the rank is too high to pay
    return nullptr;
  }
}

} // namespace exactseg
