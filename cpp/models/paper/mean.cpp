#include <algorithm>
#include <array>

#include "models/paper/polynomial_signals.hpp"
#include "support/row.hpp"

namespace exactseg {
namespace {

template <Index Degree> class PolynomialMeans final : public PolynomialSignals {
public:
  PolynomialMeans(const Series &series, const PolynomialCost &cost)
      : PolynomialSignals(series, cost, false), series_(series),
        fit_sums_(series_.channels * kTerms) {}

  void begin_sums() override { std::fill(fit_sums_.begin(), fit_sums_.end(), TileValues{}); }

  void add(Index tile, Index patch, const Patch &probability, const PointSums &sums) override {
    const Index *first_point = &series_.first_point[patch * kTile];
    if (patch < tile && first_point[kTile] - first_point[0] == kTile) {
      add_starts<true>(kTile, false, probability, first_point, sums);
    } else {
      add_starts<false>(starts_in(patch, series_.sites()), patch == tile, probability, first_point,
                        sums);
    }
  }

private:
  static constexpr Index kTerms = Degree + 1;

  // IsPlain: the patch is off the diagonal, and each of its sites has one point.
  template <bool IsPlain>
  EXACTSEG_INLINE void add_starts(Index starts, bool is_diagonal, const Patch &probability,
                                  const Index *first_point, const PointSums &sums) {
    const Index first = first_point[0];
    const auto offset = [&](Index start) { return IsPlain ? start : first_point[start] - first; };
    const Row origin = fits.origin;
    const double *position = &series_.position[first];
    for (Index c = 0; c < series_.channels; ++c) {
      const Patch *fit = &fits.coefficients[c * kTerms];
      double *values = &sums.values[c][first - sums.first_point];
      std::array<Row, kTerms> total = load_rows<kTerms>(&fit_sums_[c * kTerms]);
      for (Index start = 0; start < starts; ++start) {
        EXACTSEG_UNROLL
        for (Index k = 0; k < kTerms; ++k) {
          total[k] = multiply_add(probability[start], fit[k][start], total[k]);
        }
        for (Index i = offset(start); i < offset(start + 1); ++i) {
          values[i] += sum_of(evaluate(total, origin - position[i]));
        }
        if (is_diagonal) { // the blocks that end after this site are complete
          EXACTSEG_UNROLL
          for (Row &term : total) {
            term = term * ends_from(start + 1);
          }
        }
      }
      store_rows(total, &fit_sums_[c * kTerms]);
    }
  }

  const Series &series_;
  std::vector<TileValues> fit_sums_; // per end, of probability * polynomial over the starts so far
};

} // namespace

std::unique_ptr<SignalScanner> polynomial_means(const Series &series, const PolynomialCost &cost) {
  return with_degree(series.degree, [&](auto degree) -> std::unique_ptr<SignalScanner> {
    return std::make_unique<PolynomialMeans<degree()>>(series, cost);
  });
}

} // namespace exactseg
