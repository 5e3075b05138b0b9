#include "models/regression/regression_signals.hpp"

#include <algorithm>
#include <utility>

namespace exactseg {
namespace {

// Per end, it keeps the mixture of the coefficients over the starts so far: its mass, its mean and,
// by Welford's update, its sum of squares. A point's signal is linear in the coefficients.
class RegressionSignals final : public SignalScanner {
public:
  RegressionSignals(const Design &design, std::unique_ptr<CoefficientScanner> scanner,
                    const double *mean)
      : scanner_(std::move(scanner)), design_(design), overall_mean_(mean),
        size_(design.coefficients), pairs_(mean != nullptr ? size_ * (size_ + 1) / 2 : 0),
        blocks_(kTile * (size_ + pairs_)), mixture_(size_ + pairs_ + 1), scratch_(size_) {}

  void skip(Index tile, Index patch) override { scanner_->skip(tile, patch); }
  void save(Index slot) override { scanner_->save(slot); }
  void restore(Index slot) override { scanner_->restore(slot); }
  void begin_sums() override { std::fill(mixture_.begin(), mixture_.end(), Row(0.0)); }
  void scan(Index tile, Index patch, Patch &cost) override {
    scanner_->scan_coefficients(tile, patch, cost, pairs_ > 0, blocks_.data());
  }

  void add(Index tile, Index patch, const Patch &probability, const PointSums &sums) override {
    const std::vector<Index> &first_point = design_.layout.first_point;
    const Row origin(&design_.latest_position[tile * kTile]);
    for (Index start = 0; start < starts_in(patch, design_.layout.sites()); ++start) {
      const Index site = (patch * kTile) + start;
      mix_in(block(start), probability[start], mixture_.data());
      const Row open = patch == tile ? ends_from(start) : Row(1.0);
      for (Index point = first_point[site]; point < first_point[site + 1]; ++point) {
        (*sums.values)[point - sums.first_point] +=
            sum_of(where_positive(open, term(mixture_.data(), point, origin)));
      }
    }
  }

private:
  Row *block(Index start) { return &blocks_[start * (size_ + pairs_)]; }

  void mix_in(const Row *block, const Row &probability, Row *mixture) {
    Row &mass = mixture[size_ + pairs_];
    const Row share = select(probability, probability / (mass + probability), 0.0);
    for (Index k = 0; k < size_; ++k) {
      scratch_[k] = select(probability, block[k] - mixture[k], 0.0);
      mixture[k] = multiply_add(share, scratch_[k], mixture[k]);
    }
    for (Index i = 0, entry = size_; pairs_ > 0 && i < size_; ++i) {
      const Row scaled = share * mass * scratch_[i];
      for (Index j = 0; j <= i; ++j, ++entry) {
        mixture[entry] = multiply_add(scaled, scratch_[j], mixture[entry]) +
                         select(probability, probability * block[entry], 0.0);
      }
    }
    mass = mass + probability;
  }

  Row term(const Row *mixture, Index point, const Row &origin) {
    std::copy_n(design_.point(point), design_.covariates, scratch_.begin());
    Row power = 1.0;
    for (Index k = design_.covariates; k < size_; ++k) {
      scratch_[k] = power;
      power = power * (design_.position[point] - origin);
    }
    Row signal = 0.0;
    for (Index k = 0; k < size_; ++k) {
      signal = multiply_add(scratch_[k], mixture[k], signal);
    }
    const Row mass = mixture[size_ + pairs_];
    if (pairs_ == 0) {
      return mass * signal;
    }
    const Row gap = signal - overall_mean_[point];
    Row total = mass * gap * gap;
    for (Index i = 0, entry = size_; i < size_; ++i) {
      Row below = 0.0;
      for (Index j = 0; j < i; ++j) {
        below = multiply_add(mixture[entry++], scratch_[j], below);
      }
      total = multiply_add(scratch_[i], multiply_add(mixture[entry++], scratch_[i], below * 2.0),
                           total);
    }
    return total;
  }

  std::unique_ptr<CoefficientScanner> scanner_;
  const Design &design_;
  const double *overall_mean_;
  Index size_;
  Index pairs_;              // of coefficients, if variances are wanted
  std::vector<Row> blocks_;  // [start][mean, covariance]
  std::vector<Row> mixture_; // mean, sum of squares, mass
  std::vector<Row> scratch_;
};

} // namespace

std::unique_ptr<SignalScanner> regression_signals(const Design &design,
                                                  std::unique_ptr<CoefficientScanner> scanner,
                                                  const double *mean) {
  return std::make_unique<RegressionSignals>(design, std::move(scanner), mean);
}

} // namespace exactseg
