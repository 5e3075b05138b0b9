#include "summary/marginals.hpp"

#include <algorithm>
#include <array>

#include "support/row.hpp"

namespace exactseg {
namespace {

template <Index Degree> class MeanVisitor final : public PatchVisitor {
public:
  MeanVisitor(const Sweep &sweep, std::vector<double> &end_mass)
      : series_(sweep.series), end_mass_(end_mass), fit_sums_(series_.channels * kTerms) {}

  void begin_tile() override {
    mass_.fill(0.0);
    std::fill(fit_sums_.begin(), fit_sums_.end(), TileValues{});
  }

  void visit(WeighedPatch &patch, PointSums &sums) override {
    const Index *first_point = &series_.first_point[patch.patch * kTile];
    if (!patch.is_diagonal() && first_point[kTile] - first_point[0] == kTile) {
      add<true>(patch, first_point, sums);
    } else {
      add<false>(patch, first_point, sums);
    }
  }

private:
  static constexpr Index kTerms = Degree + 1;

  // IsPlain: the patch is off the diagonal, and each of its sites has one point.
  template <bool IsPlain>
  void add(const WeighedPatch &patch, const Index *first_point, PointSums &sums) {
    const Index starts = IsPlain ? kTile : patch.starts(series_);
    const Index first = first_point[0];
    const auto offset = [&](Index start) { return IsPlain ? start : first_point[start] - first; };
    const bool is_diagonal = !IsPlain && patch.is_diagonal();

    double *masses = &sums.mass[first - sums.first];
    Row mass = mass_;
    for (Index start = 0; start < starts; ++start) {
      mass = mass + patch.probability[start];
      masses[offset(start)] += sum_of(mass);
      if (is_diagonal) { // the blocks that end after this site are complete
        mass.store(mass_);
        end_mass_[first_end(patch.tile) + start] = mass_[start];
        mass = mass * ends_from(start + 1);
      }
    }
    mass.store(mass_);

    const Row origin = patch.fits.origin;
    const double *position = &series_.position[first];
    for (Index c = 0; c < series_.channels; ++c) {
      const Patch *fit = &patch.fits.coefficients[c * kTerms];
      double *values = &sums.values[c][first - sums.first];
      std::array<Row, kTerms> total = load_rows<kTerms>(&fit_sums_[c * kTerms]);
      for (Index start = 0; start < starts; ++start) {
        EXACTSEG_UNROLL
        for (Index k = 0; k < kTerms; ++k) {
          total[k] = multiply_add(patch.probability[start], fit[k][start], total[k]);
        }
        for (Index i = offset(start); i < offset(start + 1); ++i) {
          values[i] += sum_of(evaluate(total, origin - position[i]));
        }
        if (is_diagonal) {
          EXACTSEG_UNROLL
          for (Row &term : total) {
            term = term * ends_from(start + 1);
          }
        }
      }
      store_rows(total, &fit_sums_[c * kTerms]);
    }
  }

  TileValues mass_{}; // per end, over the starts so far
  const Series &series_;
  std::vector<double> &end_mass_;
  std::vector<TileValues> fit_sums_; // likewise, of probability * polynomial
};

} // namespace

Marginals compute_marginals(const Sweep &sweep, Monitor &monitor) {
  const Series &series = sweep.series;
  Marginals result{std::vector<double>(series.sites()), std::vector<double>(series.sites() + 1),
                   std::vector<double>(series.points() * series.channels)};
  const auto make_visitor = [&] {
    return with_degree(series.degree, [&](auto degree) -> std::unique_ptr<PatchVisitor> {
      return std::make_unique<MeanVisitor<degree()>>(sweep, result.changepoint);
    });
  };
  const PointSums sums = sweep_fits(sweep, false, make_visitor, monitor);
  for (Index site = 0; site < series.sites(); ++site) {
    const double coverage = sums.mass[series.first_point[site]];
    result.coverage[site] = coverage;
    result.changepoint[site + 1] = std::min(1.0, result.changepoint[site + 1] / coverage);
    for (Index c = 0; c < series.channels; ++c) {
      for (Index point = series.first_point[site]; point < series.first_point[site + 1]; ++point) {
        result.mean[(c * series.points()) + point] = sums.values[c][point] / coverage;
      }
    }
  }
  result.changepoint.pop_back();
  return result;
}

} // namespace exactseg
