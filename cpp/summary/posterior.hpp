// The core's face: the posterior under a block model and a prior on partitions.
#pragma once

#include <memory>
#include <utility>

#include "model/block_model.hpp"
#include "posterior/partition_prior.hpp"
#include "summary/queries.hpp"

namespace exactseg {

// Everything is immutable once built, so any number of threads may read it.
class Posterior {
public:
  Posterior(std::shared_ptr<const BlockModel> model, std::shared_ptr<const PartitionPrior> prior,
            double tol, Monitor &monitor)
      : model_(std::move(model)), prior_(std::move(prior)), cost_(model_->costs()),
        law_(prior_->law(cost_, tol, monitor)) {}

  [[nodiscard]] const BlockLaw &law() const { return *law_; }
  [[nodiscard]] double log_normalizer() const {
    return law_->log_normalizer() - model_->shared_cost();
  }
  [[nodiscard]] bool has_far_field() const { return shortcuts_of(law_->cost()).field != nullptr; }
  [[nodiscard]] Queried with(const Marginals &marginals) const {
    return {law_->cost(), *law_, marginals};
  }

private:
  std::shared_ptr<const BlockModel> model_;
  std::shared_ptr<const PartitionPrior> prior_;
  TwoWayCost cost_;
  std::unique_ptr<BlockLaw> law_;
};

} // namespace exactseg
