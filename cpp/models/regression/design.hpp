// value = covariates . gamma + polynomial(position) + noise, with the noise of NormalSites.
//
// In units of the noise's standard deviation, gamma is standard normal. The polynomial is a sum of
// Legendre polynomials over the block's own span, whose coefficients are independent and normal.
// The block's degree is one of `degrees`, each as likely as the others. The noise's variance is 1,
// or its inverse is Gamma(shape, shape).
#pragma once

#include <vector>

#include "model/model_input.hpp"
#include "models/regression/triangle.hpp"
#include "models/shared/gamma_precision.hpp"
#include "models/shared/normal_sites.hpp"

namespace exactseg {

constexpr Index kMaxRegressionTerms = 6;

// A site's link to the one before says, for a line p and the site's own x and y:
//   design * p(x) + position * p' = design * y + value + noise.
struct LineLink {
  double design;
  double position;
  double value;
};

struct Design {
  explicit Design(const ModelInput &input);

  [[nodiscard]] bool has_data(Index site) const { return sites.count[site] > 0.0; }
  // The covariates of a point, then its value.
  [[nodiscard]] const double *point(Index i) const { return &points[i * (covariates + 1)]; }
  [[nodiscard]] const double *site_mean(Index site) const {
    return &site_means[site * (covariates + 1)];
  }
  [[nodiscard]] bool is_line() const { return covariates == 0 && terms == 2; }
  [[nodiscard]] LineLink line_link(Index site) const {
    const Index before = sites.before[site];
    const double carried = sites.carried[site];
    return {sites.own[site] - carried, carried * (sites.position[site] - sites.position[before]),
            carried * (*site_mean(site) - *site_mean(before))};
  }
  // Minus the log of the largest likelihood of points with this residual sum of squares.
  [[nodiscard]] Lanes least_cost(Lanes count, Lanes squares) const {
    constexpr double kRounding = 1e-10;
    const Lanes energy = squares * (0.5 - kRounding);
    return learns_variance ? GammaPrecision::floor(count * 0.5, energy) : energy;
  }

  Layout layout;
  NormalSites sites;
  std::vector<Index> degrees; // increasing
  Index covariates;
  Index terms;        // of the highest degree
  Index coefficients; // the covariates', then the powers'
  double level_spread;
  double shape_spread; // of each further Legendre coefficient
  bool is_correlated;
  bool learns_variance;
  GammaPrecision variance;
  std::vector<double> position; // per point
  std::vector<double> weight;
  std::vector<double> points;
  std::vector<double> site_means;
  std::vector<double> scatter;         // per site, of its values about their mean
  std::vector<double> latest_position; // per site, of the latest one with data
  std::vector<double> size_terms;      // of the variance, by number of points; may be empty
};

// The least squares of growing blocks, one per lane. Powers are of position - origin.
template <typename Number> class BlockSquares {
public:
  // It works in `entries`, of which it needs entries_for(design).
  BlockSquares(const Design &design, Number *entries)
      : design_(design), entries_(entries), triangle_(entries + kTriangle, design.coefficients) {}

  static Index entries_for(const Design &design) {
    return kTriangle + Triangle<Number>::entries_for(design.coefficients);
  }

  void reset(Number origin, bool with_prior);
  // In the lanes where `holds` is 1: the scatter of a site's replicates, and then its mean, as the
  // block's first or as a link. `row` is scratch for coefficients + 1 values.
  void add_replicates(Index site, Number holds, Number *row);
  void add_mean(Index site, bool opens, Number holds, Number *row);
  // The two halves of add_mean.
  void write_mean(Index site, bool opens, Number holds, Number *row) const;
  void add_row(Number *row);

  [[nodiscard]] const Triangle<Number> &triangle() const { return triangle_; }
  [[nodiscard]] Number origin() const { return entries_[kOrigin]; }
  // The origin minus the position that was added last.
  [[nodiscard]] Number span() const { return entries_[kSpan]; }
  [[nodiscard]] Number count() const { return entries_[kCount]; }
  // The part of the cost that the noise's correlation and the covariates' prior give.
  [[nodiscard]] Number constant() const { return entries_[kLogSpread] + entries_[kHalfLogDet]; }
  [[nodiscard]] Number log_spread() const { return entries_[kLogSpread]; }

private:
  static constexpr Index kOrigin = 0;
  static constexpr Index kSpan = 1;
  static constexpr Index kCount = 2;
  static constexpr Index kLogSpread = 3;
  static constexpr Index kHalfLogDet = 4;
  static constexpr Index kTriangle = 5;

  const Design &design_;
  Number *entries_;
  Triangle<Number> triangle_;
};

} // namespace exactseg
