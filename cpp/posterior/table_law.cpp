#include "posterior/table_law.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

#include "posterior/conditional_law.hpp"
#include "posterior/fixed_count.hpp"
#include "recursion/walk_back.hpp"
#include "support/log_sum.hpp"

namespace exactseg {
namespace {

constexpr double kOmittedShare = 0.1; // of tol

struct SolvedCount {
  Index blocks;
  std::unique_ptr<CountLaw> law;
  double probability = 0.0;
};

// Bounds on a count that is not solved yet.
struct OpenCount {
  double log_weight;
  double log_total = kInfinity;
  double log_best = kInfinity;
  bool is_tight = false; // a tilt was sought for this very count
};

class TableWeigher final : public BlockWeigher {
public:
  explicit TableWeigher(const std::vector<SolvedCount> &counts) : counts_(counts) {
    for (const SolvedCount &count : counts) {
      weighers_.push_back(count.law->weigher());
    }
  }

  void begin(Index tile) override {
    tile_ = tile;
    for (const auto &weigher : weighers_) {
      weigher->begin(tile);
    }
  }
  void weigh(Index patch, const Patch &cost, Patch &probability) override {
    probability.fill(TileValues{});
    Patch part;
    for (Index i = 0; i < length(counts_); ++i) {
      if (patch >= counts_[i].law->oldest_patch()[tile_]) {
        weighers_[i]->weigh(patch, cost, part);
        for (Index s = 0; s < kTile; ++s) {
          for (Index end = 0; end < kTile; ++end) {
            probability[s][end] += counts_[i].probability * part[s][end];
          }
        }
      }
    }
  }

private:
  const std::vector<SolvedCount> &counts_;
  std::vector<std::unique_ptr<BlockWeigher>> weighers_;
  Index tile_ = 0;
};

class TableLaw final : public BlockLaw {
public:
  TableLaw(TwoWayCost cost, const std::map<Index, double> &log_weights, const CountPrior &guide,
           double tol, Monitor &monitor)
      : cost_(std::move(cost)), guide_(guide), tol_(tol) {
    for (const auto &[blocks, log_weight] : log_weights) {
      open_.emplace(blocks, OpenCount{log_weight});
    }
    // All counts share one far field. The fewest blocks above 1 are the longest that need it.
    const Index fewest = log_weights.upper_bound(1)->first;
    cost_ = prepare_count(cost_, guide, fewest, tol / 4.0, monitor).cost;
    while (const std::optional<Index> blocks = most_pressing()) {
      try {
        if (open_.at(*blocks).is_tight) {
          solve(*blocks, monitor);
        } else {
          tighten(*blocks, monitor);
        }
      } catch (const NoPartition &) { // the model rules this count out, and another may remain
        open_.erase(*blocks);
        monitor.resume();
      }
    }
    require_possible(log_normalizer_);
    oldest_patch_ = counts_.front().law->oldest_patch();
    double worst = 0.0;
    for (SolvedCount &count : counts_) {
      count.probability = std::exp(count.law->log_normalizer() - log_normalizer_);
      worst = std::max(worst, count.law->error_bound());
      std::transform(oldest_patch_.begin(), oldest_patch_.end(), count.law->oldest_patch().begin(),
                     oldest_patch_.begin(), [](Index a, Index b) { return std::min(a, b); });
    }
    error_bound_ = (2.0 * worst) + omitted(); // each count's law, and each count's probability
  }

  [[nodiscard]] double log_normalizer() const override { return log_normalizer_; }
  [[nodiscard]] double error_bound() const override { return error_bound_; }
  [[nodiscard]] const std::vector<Index> &map_changepoints() const override {
    return best_->map_changepoints();
  }
  [[nodiscard]] const std::vector<Index> &oldest_patch() const override { return oldest_patch_; }
  [[nodiscard]] std::unique_ptr<BlockWeigher> weigher() const override {
    return std::make_unique<TableWeigher>(counts_);
  }
  [[nodiscard]] const BlockCost &cost() const override { return *cost_.forward; }
  [[nodiscard]] std::vector<FarTerm> far_terms() const override {
    std::vector<FarTerm> terms;
    for (const SolvedCount &count : counts_) {
      for (FarTerm &term : count.law->far_terms()) {
        term.closing.read = [&count, read = term.closing.read](Span edges, LeafValues &out) {
          read(edges, out);
          out.mantissas.scale(0, count.probability);
        };
        terms.push_back(std::move(term));
      }
    }
    return terms;
  }

  [[nodiscard]] Partitions sample(Index count, std::uint64_t seed,
                                  Monitor &monitor) const override {
    Random random(seed);
    std::vector<double> cumulative;
    cumulative.reserve(counts_.size());
    for (const SolvedCount &solved : counts_) {
      cumulative.push_back((cumulative.empty() ? 0.0 : cumulative.back()) + solved.probability);
    }
    std::vector<Index> chosen(count);
    std::vector<Index> left(counts_.size());
    for (Index &choice : chosen) {
      choice = draw_index(cumulative.data(), length(cumulative), random);
      ++left[choice];
    }
    std::vector<Partitions> parts;
    parts.reserve(counts_.size());
    for (Index i = 0; i < length(counts_); ++i) {
      parts.push_back(counts_[i].law->sample(left[i], random(), monitor));
    }
    Partitions draws;
    for (const Index choice : chosen) {
      const Partitions &part = parts[choice];
      const Index number = --left[choice];
      draws.changepoints.insert(draws.changepoints.end(),
                                part.changepoints.begin() + part.offsets[number],
                                part.changepoints.begin() + part.offsets[number + 1]);
      draws.offsets.push_back(length(draws.changepoints));
    }
    return draws;
  }

  [[nodiscard]] std::vector<double> count_probabilities(Monitor & /*monitor*/) const override {
    std::vector<double> probability(cost_.forward->size() + 1);
    for (const SolvedCount &count : counts_) {
      probability[count.blocks] = count.probability;
    }
    return probability;
  }

private:
  [[nodiscard]] double omitted() const {
    return std::accumulate(open_.begin(), open_.end(), 0.0, [&](double sum, const auto &count) {
      return sum + std::exp(count.second.log_total - log_normalizer_);
    });
  }

  // The open count with the highest bound, unless all are negligible and none can hold the MAP.
  [[nodiscard]] std::optional<Index> most_pressing() const {
    const bool is_mass_open = tol_ == 0.0 || !(omitted() <= kOmittedShare * tol_);
    std::optional<Index> found;
    double highest = -kInfinity;
    for (const auto &[blocks, count] : open_) {
      if ((is_mass_open || count.log_best > best_log_weight_) && count.log_total > highest) {
        highest = count.log_total;
        found = blocks;
      }
    }
    return found;
  }

  // The partitions into b blocks weigh at most G(x) / x^b, for any tilt x.
  void tighten(Index blocks, Monitor &monitor) {
    const BlockCost &cost = *cost_.forward;
    const double start = guide_.log_tilt(guide_.tangent(static_cast<double>(blocks)));
    const double log_tilt = tightest_log_tilt(cost, blocks, Combine::sum, start, monitor);
    const double total = tilted_bounds(cost, Combine::sum, log_tilt, monitor).back();
    const double best = tilted_bounds(cost, Combine::max, log_tilt, monitor).back();
    for (auto &[other, count] : open_) {
      const double shift = count.log_weight - (static_cast<double>(other) * log_tilt);
      count.log_total = std::min(count.log_total, total + shift);
      count.log_best = std::min(count.log_best, best + shift);
    }
    open_.at(blocks).is_tight = true;
  }

  void solve(Index blocks, Monitor &monitor) {
    const double log_weight = open_.extract(blocks).mapped().log_weight;
    auto law = conditional_law(cost_, guide_, blocks, log_weight, tol_ / 4.0, monitor);
    log_normalizer_ = log_sum({log_normalizer_, law->log_normalizer()});
    if (law->map_log_weight() > best_log_weight_) {
      best_log_weight_ = law->map_log_weight();
      best_ = law.get();
    }
    counts_.push_back({blocks, std::move(law)});
  }

  TwoWayCost cost_;
  const CountPrior &guide_;
  double tol_;
  std::map<Index, OpenCount> open_;
  std::vector<SolvedCount> counts_;
  const CountLaw *best_ = nullptr;
  double best_log_weight_ = -kInfinity;
  double log_normalizer_ = -kInfinity;
  double error_bound_ = 0.0;
  std::vector<Index> oldest_patch_;
};

} // namespace

std::unique_ptr<BlockLaw> table_law(const TwoWayCost &cost,
                                    const std::map<Index, double> &log_weights,
                                    const CountPrior &guide, double tol, Monitor &monitor) {
  if (log_weights.size() == 1) {
    const auto [blocks, log_weight] = *log_weights.begin();
    return conditional_law(cost, guide, blocks, log_weight, tol, monitor);
  }
  return std::make_unique<TableLaw>(cost, log_weights, guide, tol, monitor);
}

} // namespace exactseg
