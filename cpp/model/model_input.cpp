#include "model/model_input.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "support/tile.hpp"

namespace exactseg {

std::vector<double> ModelInput::site_sums(const std::string &name) const {
  const auto values = column(name).begin();
  std::vector<double> sums(layout.sites() + (2 * kTile));
  for (Index site = 0; site < layout.sites(); ++site) {
    sums[site] = std::accumulate(values + layout.first_point[site],
                                 values + layout.first_point[site + 1], 0.0);
  }
  return sums;
}

ModelInput ModelInput::mirrored() const {
  ModelInput mirror = *this;
  const Index points = layout.points();
  std::transform(layout.first_point.rbegin(), layout.first_point.rend(),
                 mirror.layout.first_point.begin(), [&](Index point) { return points - point; });
  for (auto &[name, values] : mirror.columns) {
    for (auto line = values.begin(); line != values.end(); line += points) {
      std::reverse(line, line + points);
    }
    if (name == "position") {
      std::transform(values.begin(), values.end(), values.begin(), std::negate<>());
    }
  }
  return mirror;
}

} // namespace exactseg
