#include "model/fit_table.hpp"

#include <cmath>

namespace exactseg {

bool is_well_spread(const FitData &data, Index terms) {
  // A chunk's fit is carried to its neighbours, and loses about (distance / spread)^(2 degree).
  constexpr double kLargestLoss = 1e7;
  if (terms == 1) {
    return true;
  }
  const double most_ratio = std::pow(kLargestLoss, 0.5 / static_cast<double>(terms - 1));
  double narrowest = kInfinity;
  double widest = 0.0;
  for (Index first = 0; first + kChunk <= data.size; first += kChunk) {
    std::array<double, 3> sums{};
    for (Index site = first; site < first + kChunk; ++site) {
      const double u = data.row_position[site] - data.position[first];
      sums = {sums[0] + data.weight[site], sums[1] + (data.weight[site] * u),
              sums[2] + (data.weight[site] * u * u)};
    }
    const double mean = sums[1] * reciprocal(sums[0]);
    narrowest = std::min(narrowest, (sums[2] * reciprocal(sums[0])) - (mean * mean));
    const Index last = std::min(first + (2 * kChunk), data.size) - 1;
    widest = std::max({widest, data.position[last] - data.position[first], std::abs(mean)});
  }
  return narrowest > 0.0 && widest <= most_ratio * std::sqrt(narrowest);
}

} // namespace exactseg
