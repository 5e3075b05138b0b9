#include "models/regression/regression_signals.hpp"

#include <algorithm>

#include "model/saved_states.hpp"
#include "models/regression/regression_scanner.hpp"

namespace exactseg {
namespace {

// Per end, it keeps the mixture of the coefficients over the starts so far: its mass, its mean and,
// by Welford's update, its sum of squares. A point's signal is linear in the coefficients.
class RegressionSignals final : public SignalScanner {
public:
  RegressionSignals(const Design &design, const double *mean)
      : scanner_(design), posterior_(design), design_(design), overall_mean_(mean),
        size_(design.coefficients), pairs_(mean != nullptr ? size_ * (size_ + 1) / 2 : 0),
        blocks_(kTile * kPacketsPerRow * (size_ + pairs_)),
        mixtures_(kPacketsPerRow * (size_ + pairs_ + 1)), scratch_(size_) {}

  void skip(Index tile, Index patch) override {
    scanner_.begin_patch(tile, patch);
    for (Index start = kTile - 1; start >= 0; --start) {
      for (Index packet = 0; packet < kPacketsPerRow; ++packet) {
        scanner_.grow(tile, (patch * kTile) + start, packet);
      }
    }
  }
  void save(Index slot) override {
    saved_.save(slot, scanner_.state.data(), length(scanner_.state));
  }
  void restore(Index slot) override {
    saved_.restore(slot, scanner_.state.data(), length(scanner_.state));
  }
  void begin_sums() override { std::fill(mixtures_.begin(), mixtures_.end(), Lanes(0.0)); }

  void scan(Index tile, Index patch, Patch &cost) override {
    scanner_.begin_patch(tile, patch);
    for (Index start = kTile - 1; start >= 0; --start) {
      for (Index packet = 0; packet < kPacketsPerRow; ++packet) {
        posterior_.weigh(scanner_.grow(tile, (patch * kTile) + start, packet))
            .store(&cost[start][packet * kPacketSize]);
        Lanes *mean = block(start, packet);
        posterior_.mean(mean);
        if (pairs_ > 0) {
          posterior_.covariance(mean, mean + size_, scratch_.data());
        }
      }
    }
  }

  void add(Index tile, Index patch, const Patch &probability, const PointSums &sums) override {
    const std::vector<Index> &first_point = design_.layout.first_point;
    for (Index start = 0; start < starts_in(patch, design_.layout.sites()); ++start) {
      const Index site = (patch * kTile) + start;
      for (Index packet = 0; packet < kPacketsPerRow; ++packet) {
        mix_in(block(start, packet), Lanes(&probability[start][packet * kPacketSize]),
               mixture(packet));
      }
      for (Index point = first_point[site]; point < first_point[site + 1]; ++point) {
        TileValues terms;
        for (Index packet = 0; packet < kPacketsPerRow; ++packet) {
          const Lanes origin(&design_.latest_position[(tile * kTile) + (packet * kPacketSize)]);
          term(mixture(packet), point, origin).store(&terms[packet * kPacketSize]);
        }
        const Row open = patch == tile ? ends_from(start) : Row(1.0);
        (*sums.values)[point - sums.first_point] += sum_of(where_positive(open, terms));
      }
    }
  }

private:
  Lanes *block(Index start, Index packet) {
    return &blocks_[((start * kPacketsPerRow) + packet) * (size_ + pairs_)];
  }
  Lanes *mixture(Index packet) { return &mixtures_[packet * (size_ + pairs_ + 1)]; }

  void mix_in(const Lanes *block, Lanes probability, Lanes *mixture) {
    Lanes &mass = mixture[size_ + pairs_];
    const Lanes share = select(probability, probability / (mass + probability), 0.0);
    for (Index k = 0; k < size_; ++k) {
      scratch_[k] = select(probability, block[k] - mixture[k], 0.0);
      mixture[k] = multiply_add(share, scratch_[k], mixture[k]);
    }
    for (Index i = 0, entry = size_; pairs_ > 0 && i < size_; ++i) {
      const Lanes scaled = share * mass * scratch_[i];
      for (Index j = 0; j <= i; ++j, ++entry) {
        mixture[entry] = multiply_add(scaled, scratch_[j], mixture[entry]) +
                         select(probability, probability * block[entry], 0.0);
      }
    }
    mass = mass + probability;
  }

  Lanes term(const Lanes *mixture, Index point, Lanes origin) {
    std::copy_n(design_.point(point), design_.covariates, scratch_.begin());
    Lanes power = 1.0;
    for (Index k = design_.covariates; k < size_; ++k) {
      scratch_[k] = power;
      power = power * (design_.position[point] - origin);
    }
    Lanes signal = 0.0;
    for (Index k = 0; k < size_; ++k) {
      signal = multiply_add(scratch_[k], mixture[k], signal);
    }
    const Lanes mass = mixture[size_ + pairs_];
    if (pairs_ == 0) {
      return mass * signal;
    }
    const Lanes gap = signal - overall_mean_[point];
    Lanes total = mass * gap * gap;
    for (Index i = 0, entry = size_; i < size_; ++i) {
      Lanes below = 0.0;
      for (Index j = 0; j < i; ++j) {
        below = multiply_add(mixture[entry++], scratch_[j], below);
      }
      total = multiply_add(scratch_[i], multiply_add(mixture[entry++], scratch_[i], below * 2.0),
                           total);
    }
    return total;
  }

  RegressionScanner scanner_;
  BlockPosterior posterior_;
  const Design &design_;
  const double *overall_mean_;
  Index size_;
  Index pairs_;                 // of coefficients, if variances are wanted
  std::vector<Lanes> blocks_;   // [start][packet][mean, covariance]
  std::vector<Lanes> mixtures_; // [packet][mean, sum of squares, mass]
  std::vector<Lanes> scratch_;
  SavedStates<Lanes> saved_;
};

} // namespace

std::unique_ptr<SignalScanner> regression_signals(const Design &design, const double *mean) {
  return std::make_unique<RegressionSignals>(design, mean);
}

} // namespace exactseg
