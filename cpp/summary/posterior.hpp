// The core's face: a model, and a posterior under it.
#pragma once

#include <memory>
#include <optional>

#include "cost/polynomial_cost.hpp"
#include "posterior/block_law.hpp"
#include "prior/count_prior.hpp"
#include "summary/queries.hpp"

namespace exactseg {

// Everything is immutable once built, so any number of threads may read it.
class Posterior {
public:
  // With `blocks`, the posterior given that many.
  Posterior(std::shared_ptr<const Series> series, double log_block_factor, double tol,
            std::optional<Index> blocks, Monitor &monitor);
  Posterior(const Posterior &) = delete;
  Posterior &operator=(const Posterior &) = delete;
  ~Posterior() = default;

  [[nodiscard]] const BlockLaw &law() const { return *law_; }
  [[nodiscard]] double log_normalizer() const {
    return law_->log_normalizer() - cost_->sites().replicate_cost;
  }
  [[nodiscard]] Sweep sweep() const { return {*series_, *cost_, *law_}; }
  [[nodiscard]] Queried with(const Marginals &marginals) const {
    return {*cost_, *law_, marginals};
  }

private:
  std::shared_ptr<const Series> series_;
  std::shared_ptr<const PolynomialCost> cost_;
  CountPrior prior_;
  std::unique_ptr<BlockLaw> law_;
};

// The MAP alone, for choosing settings.
std::vector<Index> map_changepoints(const Series &series, double log_block_factor,
                                    Monitor &monitor);

} // namespace exactseg
