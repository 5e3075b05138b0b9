#include "summary/posterior.hpp"

#include <utility>

#include "posterior/conditional_law.hpp"
#include "posterior/ladder.hpp"
#include "posterior/map_search.hpp"
#include "posterior/mixture_law.hpp"

namespace exactseg {
namespace {

TwoWayCost both_ways(const std::shared_ptr<const PolynomialCost> &cost) {
  return {cost, std::make_shared<const PolynomialCost>(cost->mirrored())};
}

} // namespace

Posterior::Posterior(std::shared_ptr<const Series> series, double log_block_factor, double tol,
                     std::optional<Index> blocks, Monitor &monitor)
    : series_(std::move(series)), cost_(std::make_shared<const PolynomialCost>(*series_)),
      prior_(series_->sites(), series_->min_size, log_block_factor),
      law_(blocks ? conditional_law(both_ways(cost_), prior_, *blocks, tol, monitor)
                  : mixture_law(both_ways(cost_), prior_, tol, monitor)) {}

std::vector<Index> map_changepoints(const Series &series, double log_block_factor,
                                    Monitor &monitor) {
  const TwoWayCost cost = both_ways(std::make_shared<const PolynomialCost>(series));
  const CountPrior prior(series.sites(), series.min_size, log_block_factor);
  return find_map(*cost.forward, prior, guess_block_count(cost, prior, monitor), monitor);
}

} // namespace exactseg
