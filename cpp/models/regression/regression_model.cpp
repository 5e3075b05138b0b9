#include <algorithm>

#include "model/registry.hpp"
#include "models/regression/block_posterior.hpp"
#include "models/regression/line_ranges.hpp"
#include "models/regression/line_scanner.hpp"
#include "models/regression/regression_scanner.hpp"
#include "models/regression/regression_signals.hpp"
#include "models/shared/one_channel.hpp"
#include "support/keyed_random.hpp"
#include "support/polynomial.hpp"

namespace exactseg {
namespace {

// All lanes hold the same block.
class RegressionFitter final : public BlockFitter {
public:
  explicit RegressionFitter(const Design &design)
      : posterior_(design), design_(design), entries_(BlockSquares<Lanes>::entries_for(design)),
        squares_(design, entries_.data()), row_(design.coefficients + 1) {}

  double fit(Index start, Index stop) override {
    while (start < stop && !design_.has_data(start)) {
      ++start;
    }
    squares_.reset(design_.sites.position[start], true);
    for (Index site = start; site < stop; ++site) {
      if (design_.has_data(site)) {
        squares_.add_replicates(site, 1.0, row_.data());
        squares_.add_mean(site, site == start, 1.0, row_.data());
      }
    }
    return first_of(posterior_.weigh(squares_));
  }

  // Per degree: its probability, the shape and rate of the noise's precision, the coefficients'
  // means, and their covariance per unit variance of the noise. Last, the origin of the powers.
  void describe(std::vector<double> &parameters) override {
    const Index size = design_.coefficients;
    for (Index choice = 0; choice < length(design_.degrees); ++choice) {
      parameters.insert(parameters.end(),
                        {first_of(posterior_.probability(choice)), shape(), rate(choice)});
      posterior_.mean_given(choice, row_.data());
      for (Index k = 0; k < size; ++k) {
        parameters.push_back(first_of(row_[k]));
      }
      const Index first = length(parameters);
      parameters.resize(first + (size * size));
      for (Index k = 0; k < directions(choice); ++k) {
        posterior_.direction(k, row_.data());
        for (Index entry = 0; entry < size * size; ++entry) {
          parameters[first + entry] += first_of(row_[entry / size] * row_[entry % size]);
        }
      }
    }
    parameters.push_back(first_of(squares_.origin()));
  }

  void write_signal(const SignalSlice &slice, std::optional<std::uint64_t> key) override {
    std::vector<Lanes> coefficients(design_.coefficients);
    if (key) {
      draw(*key, coefficients);
    } else {
      posterior_.mean(coefficients.data());
    }
    for (Index i = 0; i < slice.points; ++i) {
      const Index point = slice.first_point + i;
      const double u = design_.position[point] - first_of(squares_.origin());
      double signal = 0.0;
      for (Index k = design_.coefficients - 1; k >= design_.covariates; --k) {
        signal = (signal * u) + first_of(coefficients[k]);
      }
      for (Index k = 0; k < design_.covariates; ++k) {
        signal += design_.point(point)[k] * first_of(coefficients[k]);
      }
      slice.out[i * slice.point_step] = signal;
    }
  }

  void write_polynomial(Index point, std::uint64_t key, Index /*terms*/, double *out) override {
    drawn_.resize(design_.coefficients);
    draw(key, drawn_);
    std::transform(drawn_.begin(), drawn_.end(), out, [](Lanes each) { return first_of(each); });
    shift_polynomial(out, design_.terms, design_.position[point] - first_of(squares_.origin()));
  }

private:
  [[nodiscard]] double shape() const {
    return design_.variance.shape + first_of(posterior_.order());
  }
  [[nodiscard]] double rate(Index choice) const {
    return design_.variance.shape + first_of(posterior_.energy(choice));
  }
  [[nodiscard]] Index directions(Index choice) const {
    return design_.covariates + design_.degrees[choice] + 1;
  }

  void draw(std::uint64_t key, std::vector<Lanes> &coefficients) {
    Index choice = 0;
    for (double left = open_uniform(key, 0); choice + 1 < length(design_.degrees); ++choice) {
      left -= first_of(posterior_.probability(choice));
      if (left < 0.0) {
        break;
      }
    }
    const double noise = design_.learns_variance
                             ? draw_standard_deviation(subkey(key, 1), shape(), rate(choice))
                             : 1.0;
    posterior_.mean_given(choice, coefficients.data());
    for (Index k = 0; k < directions(choice); ++k) {
      posterior_.direction(k, row_.data());
      const double step = noise * standard_normal(subkey(key, 2 + k));
      for (Index j = 0; j <= k; ++j) {
        coefficients[j] = multiply_add(row_[j], step, coefficients[j]);
      }
    }
  }

  BlockPosterior<Lanes> posterior_;
  const Design &design_;
  std::vector<Lanes> entries_;
  BlockSquares<Lanes> squares_;
  std::vector<Lanes> row_;
  std::vector<Lanes> drawn_;
};

class RegressionCost final : public ChannelCost {
public:
  explicit RegressionCost(const ModelInput &input) : ChannelCost(input), design_(input) {}

  [[nodiscard]] std::unique_ptr<CostScanner> scanner() const override {
    return coefficient_scanner();
  }
  [[nodiscard]] std::unique_ptr<RangeCosts> range_costs() const override {
    return design_.is_line() ? line_ranges(design_) : nullptr;
  }
  [[nodiscard]] std::unique_ptr<SignalScanner> signal_scanner(const double *mean) const override {
    return regression_signals(design_, coefficient_scanner(), mean);
  }
  [[nodiscard]] std::unique_ptr<BlockFitter> fitter() const override {
    return std::make_unique<RegressionFitter>(design_);
  }
  [[nodiscard]] Index signal_terms() const override {
    return design_.covariates > 0 ? 0 : design_.terms;
  }
  [[nodiscard]] const double *positions() const override { return design_.position.data(); }

private:
  [[nodiscard]] std::unique_ptr<CoefficientScanner> coefficient_scanner() const {
    return design_.is_line() ? line_scanner(design_) : regression_scanner(design_);
  }

  Design design_;
};

[[maybe_unused]] const bool kHasRegression =
    register_model<OneChannel<RegressionCost>>("regression");

} // namespace
} // namespace exactseg
