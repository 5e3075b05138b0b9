// The sites of one channel with normal noise, which may be AR(1) within each block.
//
// With e the site's weighted mean error times the root of its weight, a block's first site gives
// the row e, and each later one the link (e - c e_before) / sqrt(1 - c^2), where
// c = rho^(distance / spacing). Replicates scatter about their site's mean independently.
#pragma once

#include <cmath>
#include <vector>

#include "model/model_input.hpp"
#include "support/tile.hpp"

namespace exactseg {

// Each array has zeros for two tiles past the end.
struct NormalSites {
  explicit NormalSites(const ModelInput &input)
      : weight(input.site_sums("weight")), count(weight.size()), position(weight.size()),
        own(weight.size()), carried(weight.size()), log_spread(weight.size()),
        before(weight.size()) {
    const Layout &layout = input.layout;
    const std::vector<double> &weights = input.column("weight");
    const std::vector<double> &positions = input.column("position");
    const double rho = input.setting("rho");
    const double spacing = input.setting("spacing");
    Index latest = -1;
    for (Index site = 0; site < layout.sites(); ++site) {
      for (Index point = layout.first_point[site]; point < layout.first_point[site + 1]; ++point) {
        if (weights[point] > 0.0) {
          count[site] += 1.0;
          position[site] = positions[point];
        }
      }
      before[site] = latest < 0 ? site : latest;
      if (count[site] == 0.0) {
        continue;
      }
      link(site, latest, rho, spacing);
      latest = site;
    }
  }

  // Ties a site to the latest one with data before it, which is -1 if there is none.
  void link(Index site, Index latest, double rho, double spacing) {
    own[site] = std::sqrt(weight[site]);
    carried[site] = log_spread[site] = 0.0;
    if (latest >= 0 && rho != 0.0) {
      // Python has checked that a negative rho meets whole distances only.
      const double distance = (position[site] - position[latest]) / spacing;
      const double log_size = distance * std::log(std::abs(rho));
      const double sign = rho < 0.0 && std::llround(distance) % 2 == 1 ? -1.0 : 1.0;
      const double spread = std::sqrt(-std::expm1(2.0 * log_size));
      own[site] /= spread;
      carried[site] = sign * std::exp(log_size) * std::sqrt(weight[latest]) / spread;
      log_spread[site] = std::log(spread);
    }
  }

  // Each site's weighted mean of one line of a column.
  [[nodiscard]] std::vector<double> means(const ModelInput &input, const double *values) const {
    const std::vector<Index> &first_point = input.layout.first_point;
    const std::vector<double> &weights = input.column("weight");
    std::vector<double> result(weight.size());
    for (Index site = 0; site < input.layout.sites(); ++site) {
      double seen = 0.0;
      for (Index point = first_point[site]; point < first_point[site + 1]; ++point) {
        if (weights[point] > 0.0) {
          seen += weights[point];
          result[site] += weights[point] / seen * (values[point] - result[site]);
        }
      }
    }
    return result;
  }

  // Each site's weighted sum of squares of the values about their mean.
  static std::vector<double> scatter(const ModelInput &input, const std::vector<double> &means) {
    const std::vector<Index> &first_point = input.layout.first_point;
    const std::vector<double> &values = input.column("value");
    const std::vector<double> &weights = input.column("weight");
    std::vector<double> result(means.size());
    for (Index site = 0; site < input.layout.sites(); ++site) {
      for (Index point = first_point[site]; point < first_point[site + 1]; ++point) {
        result[site] += weights[point] * std::pow(values[point] - means[site], 2);
      }
    }
    return result;
  }

  std::vector<double> weight;
  std::vector<double> count; // of points with data
  std::vector<double> position;
  std::vector<double> own; // link = own * error - carried * the error at `before`
  std::vector<double> carried;
  std::vector<double> log_spread; // log sqrt(1 - c^2)
  std::vector<Index> before;      // the latest earlier site with data
};

} // namespace exactseg
