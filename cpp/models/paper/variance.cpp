#include <algorithm>
#include <array>

#include "models/paper/block_fit.hpp"
#include "models/paper/polynomial_signals.hpp"
#include "support/row.hpp"

namespace exactseg {
namespace {

// Squared polynomials cancel where positions cluster. A block whose terms, times its probability,
// exceed its leverage by more than this is evaluated point by point instead.
constexpr double kLargestCancellation = 1e6;

// Welford's update, on polynomials and per end: no second moment is taken about a far centre.
template <Index Degree> class PolynomialVariances final : public PolynomialSignals {
public:
  PolynomialVariances(const Series &series, const PolynomialCost &cost, const double *mean,
                      Monitor &monitor)
      : PolynomialSignals(series, cost, true), series_(series), sites_(cost.sites()), mean_(mean),
        monitor_(monitor), block_(series_), centres_(series_.channels * kTerms),
        squares_(series_.channels * kSquareTerms) {}

  void begin_sums() override {
    mass_.fill(0.0);
    std::fill(centres_.begin(), centres_.end(), TileValues{});
    std::fill(squares_.begin(), squares_.end(), TileValues{});
  }

  void add(Index tile, Index patch, const Patch &probabilities, const PointSums &sums) override {
    for (Index start = 0; start < starts_in(patch, series_.sites()); ++start) {
      const Index site = (patch * kTile) + start;
      TileValues probability = probabilities[start];
      if constexpr (Degree > 0) {
        take_out_fragile_blocks(tile, site, probability, sums);
      }
      const Row before = mass_;
      const Row open = patch == tile ? ends_from(start) : Row(1.0);
      (before + probability).store(mass_);
      for (Index c = 0; c < series_.channels; ++c) {
        update(probability, start, c, before);
        add_points(fits.origin, site, c, open, sums);
      }
    }
  }

private:
  static constexpr Index kTerms = Degree + 1;
  static constexpr Index kSquareTerms = (2 * Degree) + 1;

  void update(const Row &probability, Index start, Index c, const Row &before) {
    const Row share = where_positive(probability, probability / mass_);
    std::array<Row, kSquareTerms> squares = load_rows<kSquareTerms>(&squares_[c * kSquareTerms]);
    std::array<Row, kTerms> gap;
    EXACTSEG_UNROLL
    for (Index k = 0; k < kTerms; ++k) {
      TileValues &centre = centres_[(c * kTerms) + k];
      gap[k] = where_positive(share, Row(fits.coefficients[(c * kTerms) + k][start]) - centre);
      multiply_add(share, gap[k], centre).store(centre);
    }
    EXACTSEG_UNROLL
    for (Index i = 0; i < kTerms; ++i) {
      const Row scaled = gap[i] * share * before;
      EXACTSEG_UNROLL
      for (Index j = 0; j < kTerms; ++j) {
        squares[i + j] = multiply_add(scaled, gap[j], squares[i + j]);
      }
    }
    EXACTSEG_UNROLL
    for (Index k = 0; k < kSquareTerms; ++k) {
      const Row leverage = where_positive(probability, fits.leverage[k][start]);
      squares[k] = multiply_add(probability * series_.spread[c], leverage, squares[k]);
    }
    store_rows(squares, &squares_[c * kSquareTerms]);
  }

  void add_points(const Row &origin, Index site, Index c, const Row &open,
                  const PointSums &sums) const {
    for (Index point = series_.first_point[site]; point < series_.first_point[site + 1]; ++point) {
      const Row u = origin - series_.position[point];
      const Row gap = evaluate(load_rows<kTerms>(&centres_[c * kTerms]), u) - mean_at(c, point);
      const Row within = evaluate(load_rows<kSquareTerms>(&squares_[c * kSquareTerms]), u);
      sums.values[c][point - sums.first_point] +=
          sum_of(where_positive(open, multiply_add(gap * mass_, gap, within)));
    }
  }

  void take_out_fragile_blocks(Index tile, Index site, TileValues &probability,
                               const PointSums &sums) {
    const Index start = site % kTile;
    std::array<Row, kSquareTerms> sizes;
    EXACTSEG_UNROLL
    for (Index k = 0; k < kSquareTerms; ++k) {
      const Row term = fits.leverage[k][start];
      sizes[k] = larger(term, 0.0 - term);
    }
    const Row span = Row(fits.origin) - sites_.position[site];
    const Row excess = where_positive(probability, (evaluate(sizes, span) * probability) -
                                                       (sizes[0] * kLargestCancellation));
    if (max_of(excess) <= 0.0) {
      return;
    }
    TileValues is_fragile;
    excess.store(is_fragile);
    for (Index end = 0; end < kTile; ++end) {
      if (is_fragile[end] > 0.0) {
        add_directly(site, first_end(tile) + end, probability[end], sums);
        probability[end] = 0.0;
      }
    }
  }

  void add_directly(Index start, Index stop, double probability, const PointSums &sums) {
    monitor_.check();
    block_.fit(start, stop);
    for (Index i = 0; i < block_.points(); ++i) {
      const Index point = block_.first_point() + i;
      const double leverage = block_.basis().row(i).squaredNorm();
      for (Index c = 0; c < series_.channels; ++c) {
        const double gap = block_.fitted()(i, c) - mean_at(c, point);
        sums.values[c][point - sums.first_point] +=
            probability * ((gap * gap) + (series_.spread[c] * leverage));
      }
    }
  }

  [[nodiscard]] double mean_at(Index c, Index point) const {
    return mean_[(c * series_.points()) + point];
  }

  TileValues mass_{};
  const Series &series_;
  const Sites &sites_;
  const double *mean_;
  Monitor &monitor_;
  BlockFit block_;
  std::vector<TileValues> centres_; // the mean polynomial
  std::vector<TileValues> squares_; // sum of probability * (squared gap + spread * leverage)
};

} // namespace

std::unique_ptr<SignalScanner> polynomial_variances(const Series &series,
                                                    const PolynomialCost &cost, const double *mean,
                                                    Monitor &monitor) {
  return with_degree(series.degree, [&](auto degree) -> std::unique_ptr<SignalScanner> {
    return std::make_unique<PolynomialVariances<degree()>>(series, cost, mean, monitor);
  });
}

} // namespace exactseg
