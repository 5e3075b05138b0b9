#include "posterior/tilt_scan.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>

#include "posterior/ladder.hpp"

namespace exactseg {
namespace {

constexpr Index kRungsPerPass = 8;
constexpr double kScanLoss = 0.01;     // bounds need no more accuracy than this
constexpr double kSkippedShare = 0.01; // of the budget, for all counts that are never looked at
constexpr Index kCheapNodes = 16;      // another pass costs more than it could save below this
constexpr Index kAnyNodes = std::numeric_limits<Index>::max();

// Bounds on log G, the total weight under the product prior with these log odds.
struct Rung {
  double log_odds;
  double low;
  double high;
};

class TiltScan {
public:
  TiltScan(const BlockCost &cost, const CountPrior &prior, double budget, Monitor &monitor)
      : cost_(cost), prior_(prior), budget_(budget), monitor_(monitor) {}

  Mixture from_guess(double guess) {
    evaluate(first_ladder(cost_, prior_, guess, kRungsPerPass));
    return with_skipped_counts(refine());
  }

  Mixture from_pass(const ForwardTable &table, const std::vector<double> &log_odds, Index nodes) {
    add_rungs(table, log_odds);
    auto few = few_block_mixture(prior_, nodes, counts_that_matter(), rule_budget(), monitor_);
    return with_skipped_counts(few ? std::move(*few) : refine());
  }

private:
  [[nodiscard]] double rule_budget() const { return (1.0 - kSkippedShare) * budget_; }

  [[nodiscard]] Mixture with_skipped_counts(Mixture mixture) const {
    mixture.error += kSkippedShare * budget_;
    return mixture;
  }

  Mixture refine() {
    for (Index max_nodes = kCheapNodes;; max_nodes += kRungsPerPass) {
      const std::vector<CountBound> counts = counts_that_matter();
      const std::vector<double> log_odds = next_rungs(counts);
      if (auto mixture = fit_mixture(prior_, counts, rule_budget(),
                                     log_odds.empty() ? kAnyNodes : max_nodes, monitor_)) {
        return std::move(*mixture);
      }
      if (log_odds.empty()) {
        throw std::domain_error("tol is too small to be proved for this series. Raise it.");
      }
      evaluate(log_odds);
    }
  }

  void evaluate(const std::vector<double> &log_odds) {
    monitor_.expect(1.0);
    add_rungs(forward_pass(cost_, log_tilts(prior_, log_odds), kScanLoss, monitor_), log_odds);
  }

  void add_rungs(const ForwardTable &table, const std::vector<double> &log_odds) {
    for (Index lane = 0; lane < table.lanes; ++lane) {
      const double value = table.log_value(table.size, lane);
      const double rounding = 1e-15 * std::abs(value);
      rungs_.push_back(
          {log_odds[lane], value - table.gain - rounding, value + table.loss + rounding});
    }
    std::sort(rungs_.begin(), rungs_.end(),
              [](const Rung &a, const Rung &b) { return a.log_odds < b.log_odds; });
  }

  // The mean count under a rung is the slope of the convex log G, so chords enclose it.
  [[nodiscard]] std::pair<double, double> mean_count_range(const Rung &rung) const {
    double fewest = 1.0;
    auto most = static_cast<double>(prior_.max_blocks());
    for (const Rung &other : rungs_) {
      const double distance = other.log_odds - rung.log_odds;
      if (distance < 0.0) {
        fewest = std::max(fewest, (other.high - rung.low) / distance);
      } else if (distance > 0.0) {
        most = std::min(most, (other.high - rung.low) / distance);
      }
    }
    most = std::max(most, 1.0);
    return {std::floor(std::min(fewest, most)), std::ceil(most)};
  }

  // Z = G * E[prior(b) / odds^b], which by Jensen is at least G times its value at the mean count.
  [[nodiscard]] double log_normalizer_from_below() const {
    double best = -kInfinity;
    for (const Rung &rung : rungs_) {
      const auto [fewest, most] = mean_count_range(rung);
      const double touching = prior_.blocks_at(rung.log_odds);
      double least = kInfinity;
      for (const double candidate : {std::floor(touching), std::ceil(touching)}) {
        const double b = std::clamp(candidate, fewest, most);
        least = std::min(least, prior_.log_fraction(std::llround(b)) - (b * rung.log_odds));
      }
      best = std::max(best, rung.low + least);
    }
    return best;
  }

  // The partitions into b blocks weigh at most G / odds^b together, for every rung, and no more
  // than they would at no cost, if that is the least.
  [[nodiscard]] std::vector<CountBound> counts_that_matter() const {
    const double log_normalizer = log_normalizer_from_below();
    const double cutoff = std::log(budget_) + std::log(kSkippedShare) -
                          std::log(static_cast<double>(prior_.max_blocks()));
    std::vector<CountBound> counts;
    Index rung = 0;
    const bool has_ceiling = cost_.splits_freely() && prior_.is_uniform();
    for (Index blocks = 1; blocks <= prior_.max_blocks(); ++blocks) {
      const auto b = static_cast<double>(blocks);
      const double at_no_cost = has_ceiling ? b * prior_.log_block_factor() : kInfinity;
      if (at_no_cost - log_normalizer < cutoff && prior_.log_block_factor() <= 0.0) {
        break;
      }
      const auto line = [&](Index i) { return rungs_[i].high - (b * rungs_[i].log_odds); };
      while (rung + 1 < length(rungs_) && line(rung + 1) <= line(rung) + kScanLoss) {
        ++rung;
      }
      const double bound =
          std::min(at_no_cost, prior_.log_fraction(blocks) + line(rung)) - log_normalizer;
      if (bound >= cutoff) {
        counts.push_back({blocks, bound});
      }
    }
    return counts;
  }

  // Rungs spread evenly over the open counts' tangents that no rung is near. None if all have one.
  [[nodiscard]] std::vector<double> next_rungs(const std::vector<CountBound> &counts) const {
    const Rung &lowest = rungs_.front();
    const double floor =
        std::min(lowest.log_odds, prior_.tangent(mean_count_range(lowest).second)) - kDescent;
    std::vector<double> tangents;
    std::vector<double> covered{0.0};
    for (const CountBound &count : counts) {
      const auto b = static_cast<double>(count.blocks);
      const double tangent = prior_.tangent(b);
      const double rest = static_cast<double>(prior_.size()) + 1.0 - b;
      const double width = (1.0 / b) + (1.0 / rest);
      if (std::none_of(rungs_.begin(), rungs_.end(), [&](const Rung &rung) {
            return std::pow(rung.log_odds - tangent, 2) < 2.0 * width;
          })) {
        tangents.push_back(std::max(tangent, floor));
        covered.push_back(covered.back() + (tangent < floor ? 0.0 : width));
      }
    }
    std::vector<double> log_odds;
    for (Index rung = 0; rung < kRungsPerPass && !tangents.empty(); ++rung) {
      const double target = covered.back() * static_cast<double>(rung) / (kRungsPerPass - 1);
      const auto found = std::lower_bound(covered.begin() + 1, covered.end() - 1, target);
      log_odds.push_back(tangents[found - covered.begin() - 1]);
    }
    return log_odds;
  }

  const BlockCost &cost_;
  const CountPrior &prior_;
  double budget_;
  Monitor &monitor_;
  std::vector<Rung> rungs_; // in increasing order
};

} // namespace

Mixture scan_tilts(const BlockCost &cost, const CountPrior &prior, double guess, double budget,
                   Monitor &monitor) {
  if (budget > 0.0) {
    return TiltScan(cost, prior, budget, monitor).from_guess(guess);
  }
  std::vector<CountBound> counts;
  for (Index blocks = 1; blocks <= prior.max_blocks(); ++blocks) {
    counts.push_back({blocks, 0.0});
  }
  auto mixture = fit_mixture(prior, counts, 0.0, kAnyNodes, monitor);
  if (!mixture) {
    throw std::domain_error("tol=0 cannot be met for this series. Raise it.");
  }
  return std::move(*mixture);
}

Mixture scan_tilts_after(const BlockCost &cost, const CountPrior &prior, const ForwardTable &table,
                         const std::vector<double> &log_odds, Index nodes, double budget,
                         Monitor &monitor) {
  return TiltScan(cost, prior, budget, monitor).from_pass(table, log_odds, nodes);
}

} // namespace exactseg
