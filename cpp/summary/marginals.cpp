#include "summary/marginals.hpp"

#include <algorithm>
#include <utility>

#include "summary/sweep.hpp"

namespace exactseg {
namespace {

std::vector<double> per_unit_coverage(const SweptSums &sums, const Layout &layout) {
  std::vector<double> result;
  result.reserve(sums.values.size() * layout.points());
  for (const std::vector<double> &channel : sums.values) {
    for (Index site = 0; site < layout.sites(); ++site) {
      for (Index point = layout.first_point[site]; point < layout.first_point[site + 1]; ++point) {
        result.push_back(channel[point] / sums.coverage[site]);
      }
    }
  }
  return result;
}

} // namespace

Marginals compute_marginals(const BlockModel &model, const BlockLaw &law, Monitor &monitor) {
  SweptSums sums = sweep_blocks(model, law, nullptr, monitor);
  std::vector<double> mean = per_unit_coverage(sums, model.layout());
  std::vector<double> changepoint = std::move(sums.end_mass);
  changepoint.pop_back();
  for (Index site = 1; site < length(changepoint); ++site) {
    changepoint[site] = std::min(1.0, changepoint[site] / sums.coverage[site - 1]);
  }
  return {std::move(sums.coverage), std::move(changepoint), std::move(mean)};
}

std::vector<double> compute_variance(const BlockModel &model, const BlockLaw &law,
                                     const Marginals &marginals, Monitor &monitor) {
  std::vector<double> variance =
      per_unit_coverage(sweep_blocks(model, law, marginals.mean.data(), monitor), model.layout());
  std::replace_if(variance.begin(), variance.end(), [](double value) { return value < 0.0; }, 0.0);
  return variance;
}

} // namespace exactseg
