#include "models/regression/design.hpp"

#include <algorithm>
#include <cmath>

namespace exactseg {

Design::Design(const ModelInput &input)
    : layout(input.layout), sites(input),
      degrees(input.settings.at("degrees").begin(), input.settings.at("degrees").end()),
      covariates(length(input.column("covariates")) / layout.points()), terms(degrees.back() + 1),
      coefficients(covariates + terms), level_spread(1.0 / std::sqrt(input.setting("kappa"))),
      shape_spread(level_spread * input.setting("rise") / 2.0),
      is_correlated(input.setting("rho") != 0.0),
      learns_variance(input.setting("learns_variance") != 0.0), variance{input.setting("shape")},
      position(input.column("position")), weight(input.column("weight")),
      points(layout.points() * (covariates + 1)), site_means(layout.sites() * (covariates + 1)),
      latest_position(sites.position) {
  for (Index k = 0; k <= covariates; ++k) {
    const double *line = k < covariates ? &input.column("covariates")[k * layout.points()]
                                        : input.column("value").data();
    for (Index i = 0; i < layout.points(); ++i) {
      points[(i * (covariates + 1)) + k] = line[i];
    }
    const std::vector<double> means = sites.means(input, line);
    for (Index site = 0; site < layout.sites(); ++site) {
      site_means[(site * (covariates + 1)) + k] = means[site];
    }
    if (k == covariates) {
      scatter = NormalSites::scatter(input, means);
    }
  }
  for (Index site = 1; site < length(latest_position); ++site) {
    latest_position[site] = has_data(site) ? latest_position[site] : latest_position[site - 1];
  }
  for (Index count = 0; learns_variance && count <= layout.points(); ++count) {
    size_terms.push_back(first_of(variance.size_term(static_cast<double>(count) / 2.0)));
  }
}

template <typename Number> void BlockSquares<Number>::reset(Number origin, bool with_prior) {
  std::fill_n(entries_, kTriangle, Number(0.0));
  entries_[kOrigin] = origin;
  triangle_.reset(with_prior ? design_.covariates : 0);
}

template <typename Number> void BlockSquares<Number>::add_row(Number *row) {
  Number grown = 1.0;
  if (design_.covariates > 0) {
    grown = triangle_.rotate(row, 0, design_.covariates, grown);
    entries_[kHalfLogDet] = multiply_add(logarithm(grown), 0.5, entries_[kHalfLogDet]);
  }
  triangle_.absorb(row, design_.covariates, grown);
}

template <typename Number>
void BlockSquares<Number>::add_replicates(Index site, Number holds, Number *row) {
  const Design &design = design_;
  entries_[kCount] = multiply_add(holds, design.sites.count[site], entries_[kCount]);
  if (design.sites.count[site] < 2.0) {
    return;
  }
  const double *mean = design.site_mean(site);
  for (Index i = design.layout.first_point[site]; i < design.layout.first_point[site + 1]; ++i) {
    const Number root = holds * std::sqrt(design.weight[i]);
    for (Index k = 0; k <= design.covariates; ++k) {
      row[k < design.covariates ? k : design.coefficients] = root * (design.point(i)[k] - mean[k]);
    }
    std::fill_n(row + design.covariates, design.terms, Number(0.0));
    add_row(row);
  }
}

template <typename Number>
void BlockSquares<Number>::write_mean(Index site, bool opens, Number holds, Number *row) const {
  const Design &design = design_;
  const NormalSites &sites = design.sites;
  const Index before = sites.before[site];
  const double own = opens ? std::sqrt(sites.weight[site]) : sites.own[site];
  const double carried = opens ? 0.0 : sites.carried[site];
  const double *mean = design.site_mean(site);
  const double *earlier = design.site_mean(before);
  for (Index k = 0; k <= design.covariates; ++k) {
    row[k < design.covariates ? k : design.coefficients] =
        holds * ((own * mean[k]) - (carried * earlier[k]));
  }
  const Number u = sites.position[site] - origin();
  const Number earlier_u = sites.position[before] - origin();
  Number power = holds * own;
  Number earlier_power = holds * carried;
  for (Index k = design.covariates; k < design.coefficients; ++k) {
    row[k] = power - earlier_power;
    power = power * u;
    earlier_power = earlier_power * earlier_u;
  }
}

template <typename Number>
void BlockSquares<Number>::add_mean(Index site, bool opens, Number holds, Number *row) {
  const NormalSites &sites = design_.sites;
  write_mean(site, opens, holds, row);
  entries_[kSpan] = select(holds, origin() - sites.position[site], span());
  entries_[kLogSpread] =
      multiply_add(holds, opens ? 0.0 : sites.log_spread[site], entries_[kLogSpread]);
  add_row(row);
}

template class BlockSquares<Lanes>;
template class BlockSquares<Row>;

} // namespace exactseg
