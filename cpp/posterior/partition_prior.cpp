#include "posterior/partition_prior.hpp"

#include <utility>

#include "posterior/ladder.hpp"
#include "posterior/long_blocks.hpp"
#include "posterior/map_search.hpp"
#include "posterior/mixture_law.hpp"
#include "posterior/table_law.hpp"

namespace exactseg {
namespace {

class HazardPrior final : public PartitionPrior {
public:
  explicit HazardPrior(CountPrior prior) : prior_(std::move(prior)) {}

  [[nodiscard]] std::unique_ptr<BlockLaw> law(const TwoWayCost &cost, double tol,
                                              Monitor &monitor) const override {
    return mixture_law(cost, prior_, tol, monitor);
  }
  [[nodiscard]] std::vector<Index> map(const TwoWayCost &cost, Monitor &monitor) const override {
    const TwoWayCost quick = with_ranges_if_long(cost, lowest_log_tilt(prior_, 1), monitor);
    return find_map(*quick.forward, prior_, guess_block_count(quick, prior_, monitor), monitor);
  }

private:
  CountPrior prior_;
};

class TablePrior final : public PartitionPrior {
public:
  TablePrior(std::map<Index, double> log_weights, CountPrior guide)
      : log_weights_(std::move(log_weights)), guide_(std::move(guide)) {}

  [[nodiscard]] std::unique_ptr<BlockLaw> law(const TwoWayCost &cost, double tol,
                                              Monitor &monitor) const override {
    return table_law(cost, log_weights_, guide_, tol, monitor);
  }
  [[nodiscard]] std::vector<Index> map(const TwoWayCost &cost, Monitor &monitor) const override {
    constexpr double kAnyTol = 0.1; // the MAP is exact whatever the tol
    return law(cost, kAnyTol, monitor)->map_changepoints();
  }

private:
  std::map<Index, double> log_weights_;
  CountPrior guide_;
};

} // namespace

std::shared_ptr<PartitionPrior> hazard_prior(CountPrior prior) {
  return std::make_shared<HazardPrior>(std::move(prior));
}

std::shared_ptr<PartitionPrior> table_prior(std::map<Index, double> log_weights, CountPrior guide) {
  return std::make_shared<TablePrior>(std::move(log_weights), std::move(guide));
}

} // namespace exactseg
