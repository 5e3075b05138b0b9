// The forward pass under a constant hazard, one point at a time.
//
// A row is a point's position, 1 if it is observed and else 0, and then each channel's amount,
// value and covariates. Observed points at one position are one site. A call that throws leaves
// the filter as it was.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "model/model_input.hpp"

namespace exactseg {

struct FilterSettings {
  double hazard;
  double log_block_factor; // what the model charges each block besides its cost
  Index min_size;
  double tol;
  Index max_starts; // at least twice min_size
};

// An alarm rings when the current block opened at `since` or later with a probability of at least
// `level`. Then `since` moves past the point that rang it.
struct AlarmRule {
  Index since;
  double level;
};

struct Pushed {
  std::vector<Index> starts;  // per row, the most probable
  std::vector<double> alarms; // of each: its point, best start, that start's position, probability
};

class Filter {
public:
  virtual ~Filter() = default;

  // Throws NoPartition for a point that floating point cannot weigh. `poll` may throw too.
  virtual Pushed push(const double *rows, Index count, AlarmRule rule,
                      const std::function<void()> &poll) = 0;
  // An observed point, where there is one channel and no covariate.
  virtual Index push_one(double position, double amount, double value) = 0;

  [[nodiscard]] virtual double prob_since(Index point) const = 0;
  // The sites, the log of the total weight, the error bound, and the probability that was dropped.
  [[nodiscard]] virtual std::vector<double> totals() const = 0;
  // For each start that is kept: its point, its position and its probability.
  [[nodiscard]] virtual std::vector<double> starts() const = 0;
  // Per channel, the mean and the variance of a row's value. It may open a block, or not.
  virtual std::vector<double> next(const double *row, bool may_open) = 0;

  // A stored format, the same under every instruction set.
  [[nodiscard]] virtual std::vector<double> saved() const = 0;
  virtual void restore(const std::vector<double> &saved) = 0;
};

std::unique_ptr<Filter>
make_filter(const std::vector<std::pair<std::string, ModelInput::Arrays>> &channels,
            const FilterSettings &settings);

} // namespace exactseg
