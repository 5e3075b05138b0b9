// Liu, Martin and Shen's model: a polynomial in Gaussian noise, under a prior centred on its fit.
#include <cmath>
#include <utility>

#include "model/registry.hpp"
#include "models/paper/block_fit.hpp"
#include "models/paper/polynomial_signals.hpp"
#include "support/keyed_random.hpp"
#include "support/polynomial.hpp"

namespace exactseg {
namespace {

class PolynomialFitter final : public BlockFitter {
public:
  explicit PolynomialFitter(const Series &series) : series_(series), block_(series) {}

  double fit(Index start, Index stop) override {
    block_.fit(start, stop);
    return block_.rss();
  }

  // The coefficients [channel][power of x minus its first observed x], then their covariance
  // [power][power] per unit noise variance.
  void describe(std::vector<double> &parameters) override {
    const Index terms = series_.degree + 1;
    const Index first = length(parameters);
    parameters.resize(first + ((series_.channels + terms) * terms));
    BlockFit::Matrix columns(&parameters[first], terms, series_.channels + terms);
    columns.leftCols(series_.channels) = block_.monomials().lazyProduct(block_.projections());
    columns.rightCols(terms) = block_.monomials().lazyProduct(block_.monomials().transpose());
  }

  void write_signal(const SignalSlice &slice, std::optional<std::uint64_t> key) override {
    const Index skipped = slice.first_point - block_.first_point();
    for (Index c = 0; c < series_.channels; ++c) {
      Eigen::Map<Eigen::VectorXd, 0, Eigen::InnerStride<>> signal(
          slice.out + (c * slice.channel_step), slice.points,
          Eigen::InnerStride<>(slice.point_step));
      signal = block_.fitted().col(c).segment(skipped, slice.points);
      for (Index k = 0; key && k <= series_.degree; ++k) {
        const double noise = standard_normal(subkey(subkey(*key, c), k));
        signal += std::sqrt(series_.spread[c]) * noise *
                  block_.basis().col(k).segment(skipped, slice.points);
      }
    }
  }

  void write_polynomial(Index point, std::uint64_t key, Index terms, double *out) override {
    const Eigen::MatrixXd &monomials = block_.monomials();
    for (Index c = 0; c < series_.channels; ++c, out += terms) {
      std::fill_n(out, terms, 0.0);
      for (Index k = 0; k <= series_.degree; ++k) {
        const double noise = standard_normal(subkey(subkey(key, c), k));
        const double amount = block_.projections()(k, c) + (std::sqrt(series_.spread[c]) * noise);
        for (Index power = 0; power <= k; ++power) {
          out[power] += amount * monomials(power, k);
        }
      }
      shift_polynomial(out, terms, series_.position[point] - block_.origin());
    }
  }

private:
  const Series &series_;
  BlockFit block_;
};

class PaperModel final : public BlockModel {
public:
  explicit PaperModel(ModelInput input)
      : series_(std::move(input)), cost_(std::make_shared<const PolynomialCost>(series_)) {}

  [[nodiscard]] const Layout &layout() const override { return series_; }
  [[nodiscard]] Index channels() const override { return series_.channels; }
  [[nodiscard]] TwoWayCost costs() const override {
    return {cost_, std::make_shared<const PolynomialCost>(cost_->mirrored())};
  }
  [[nodiscard]] Index signal_terms() const override { return series_.degree + 1; }
  [[nodiscard]] const double *positions() const override { return series_.position.data(); }
  [[nodiscard]] double shared_cost() const override { return cost_->sites().replicate_cost; }
  [[nodiscard]] std::unique_ptr<SignalScanner> signal_scanner(const double *mean,
                                                              Monitor &monitor) const override {
    return mean == nullptr ? polynomial_means(series_, *cost_)
                           : polynomial_variances(series_, *cost_, mean, monitor);
  }
  [[nodiscard]] std::unique_ptr<BlockFitter> fitter() const override {
    return std::make_unique<PolynomialFitter>(series_);
  }

private:
  Series series_;
  std::shared_ptr<const PolynomialCost> cost_;
};

[[maybe_unused]] const bool kHasPaper = register_model<PaperModel>("paper");

} // namespace
} // namespace exactseg
