#include "posterior/mixture_law.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>
#include <utility>

#include "posterior/ladder.hpp"
#include "posterior/long_blocks.hpp"
#include "posterior/map_search.hpp"
#include "posterior/tilt_scan.hpp"
#include "recursion/count_layers.hpp"
#include "recursion/forward.hpp"
#include "recursion/lane_product.hpp"
#include "recursion/walk_back.hpp"
#include "support/log_sum.hpp"

namespace exactseg {
namespace {

// Shares of tol.
constexpr double kMixtureShare = 0.25;
constexpr double kPassShare = 0.125;
constexpr double kCountShare = 0.01; // set aside for count_probabilities, which runs later

// P(s, t) = sum_j P(lane j) F_j(s) tilt_j exp(-cost(s, t)) B_j(t) / F_j(n)
class MixtureWeigher final : public BlockWeigher {
public:
  MixtureWeigher(const ForwardTable &forward, const ForwardTable &backward,
                 const std::vector<double> &lane_probability)
      : forward_(forward), backward_(backward), closing_(forward.lanes) {
    for (Index lane = 0; lane < forward.lanes; ++lane) {
      log_factor_.push_back(std::log(lane_probability[lane] * forward.tilt_ratio[lane]) -
                            std::log(forward.mantissa(forward.size, lane)));
    }
  }

  void begin(Index tile) override {
    tile_ = tile;
    const Index size = forward_.size;
    TileValues log_shared;
    log_shared.fill(-kInfinity);
    reference_.fill(kInfinity);
    for (Index end = 0; end < std::min(kTile, size - (tile * kTile)); ++end) {
      const Index t = first_end(tile) + end;
      // The lower score is within a factor of 2 of the total where it matters: no rounding.
      const auto [lower, higher] = std::minmax(forward_.score[t], backward_.score[size - t]);
      if (lower > -kInfinity) {
        reference_[end] = forward_.score[t] + forward_.penalty;
        const double rounding = (reference_[end] - forward_.score[t]) - forward_.penalty;
        log_shared[end] = ((lower - forward_.score[size]) + higher) + rounding;
      }
    }
    for (Index lane = 0; lane < forward_.lanes; ++lane) {
      TileValues mantissa;
      TileValues exponent;
      const Index base = forward_.exponent(tile * kTile, lane) - forward_.exponent(size, lane);
      for (Index end = 0; end < kTile; ++end) {
        const Index rest = std::max<Index>(size - first_end(tile) - end, 0);
        mantissa[end] = backward_.mantissa(rest, lane);
        exponent[end] = static_cast<double>(base + backward_.exponent(rest, lane));
      }
      const Row log_closing = multiply_add(exponent, kLog2, log_shared) + log_factor_[lane];
      (exponential(smaller(log_closing, kLargestExponent)) * mantissa).store(closing_[lane]);
    }
  }

  void weigh(Index patch, const Patch &cost, Patch &probability) override {
    sum_over_lanes(forward_.mantissas_for(patch, tile_, scratch_), forward_.lanes, closing_.data(),
                   probability);
    const Row reference = reference_;
    const double *score = &forward_.score[patch * kTile];
    for_each_exponential(
        [&](Index s) { return (score[s] - reference) - cost[s]; },
        [&](Index s, const Row &weight) { (weight * probability[s]).store(probability[s]); });
  }

private:
  TileValues reference_{};
  const ForwardTable &forward_;
  const ForwardTable &backward_;
  std::vector<double> log_factor_;
  std::vector<TileValues> closing_; // per lane, all factors that depend on the end alone
  std::vector<TileValues> scratch_;
  Index tile_ = 0;
};

class MixtureLaw final : public BlockLaw {
public:
  MixtureLaw(TwoWayCost cost, const CountPrior &prior, double tol, Monitor &monitor)
      : cost_(std::move(cost)), prior_(prior), tol_(tol) {
    if (tol > 0.0) {
      cost_ = with_ranges_if_long(cost_, lowest_log_tilt(prior, 1), monitor);
    }
    double guess = guess_block_count(cost_, prior, monitor);
    if (shortcuts_of(*cost_.forward).view.ranges != nullptr) {
      guess = build_far_field(guess, monitor);
    }
    monitor.expect(2.0);
    bool has_passes = false;
    if (prior.is_product()) {
      mixture_.log_odds.assign(kLaneMultiple, 0.0);
      mixture_.log_share.assign(kLaneMultiple, -std::log(kLaneMultiple));
      require_map(guess, monitor);
    } else if (tol > 0.0 && expects_few_blocks(prior, guess)) {
      has_passes = bet_on_few_blocks(guess, monitor);
    } else {
      scan_first(guess, monitor);
    }
    log_tilts_ = log_tilts(prior, mixture_.log_odds);
    if (!has_passes) {
      monitor.run(2, [&](Index task) {
        (task == 0 ? forward_ : backward_) =
            pass(task == 0 ? *cost_.forward : *cost_.mirrored, mixture_.log_odds, monitor);
      });
    }
    weigh_lanes();
  }

  [[nodiscard]] double log_normalizer() const override { return log_normalizer_; }
  [[nodiscard]] double error_bound() const override {
    return mixture_.error + std::expm1((2.0 * forward_.loss) + backward_.loss) +
           (kCountShare * tol_);
  }
  [[nodiscard]] const std::vector<Index> &map_changepoints() const override { return map_; }
  [[nodiscard]] const std::vector<Index> &oldest_patch() const override {
    return forward_.oldest_patch;
  }
  [[nodiscard]] std::unique_ptr<BlockWeigher> weigher() const override {
    return std::make_unique<MixtureWeigher>(forward_, backward_, lane_probability_);
  }
  [[nodiscard]] const BlockCost &cost() const override { return *cost_.forward; }
  [[nodiscard]] std::vector<FarTerm> far_terms() const override {
    const Index size = forward_.size;
    EdgeValues closing = in_field_order({nullptr, size, true}, backward_.values());
    closing.read = [this, rest = std::move(closing.read)](Span edges, LeafValues &out) {
      out.reset(backward_.lanes, edges.count());
      rest(edges, out);
      close_lanes(out);
    };
    closing.lanes = forward_.lanes;
    return {{forward_.values(), std::move(closing)}};
  }

  [[nodiscard]] Partitions sample(Index count, std::uint64_t seed,
                                  Monitor &monitor) const override {
    Random random(seed);
    std::vector<double> cumulative(lane_probability_.size());
    std::partial_sum(lane_probability_.begin(), lane_probability_.end(), cumulative.begin());
    std::vector<Index> lanes(count);
    for (Index &lane : lanes) {
      lane = draw_index(cumulative.data(), length(cumulative), random);
    }
    return draw_from_lanes(*cost_.forward, forward_, std::move(lanes), random, monitor);
  }

  [[nodiscard]] std::vector<double> count_probabilities(Monitor &monitor) const override {
    const Index size = forward_.size;
    const auto layers = static_cast<double>(prior_.max_blocks());
    // A layer drops at most size + 1 groups of paths, and cuts each path's row once.
    const double log_share = std::log(kCountShare * tol_ / (4.0 * layers));
    LayerRecursion recursion(
        *cost_.forward, Combine::sum,
        {[&](Index t, Index blocks) { return log_rest(t, blocks); },
         log_normalizer_ + log_share - std::log(static_cast<double>(size + 1)), log_share,
         cost_.forward->splits_freely() ? std::vector<Index>() : forward_.oldest_patch},
        monitor);
    std::vector<double> probability(size + 1);
    const auto expected_layers = static_cast<double>(map_.size() + 20);
    monitor.expect(1.0);
    Layer layer;
    for (Index blocks = 1; blocks <= prior_.max_blocks() && !layer.values.empty(); ++blocks) {
      layer = recursion.next(layer, blocks, 0, size);
      const LogValue total = layer.at(size);
      probability[blocks] = std::exp((total.rounded - log_normalizer_) + total.correction +
                                     prior_.log_weight(blocks));
      monitor.advance(1.0 / expected_layers);
    }
    const double total = std::accumulate(probability.begin(), probability.end(), 0.0);
    for (double &entry : probability) {
      entry /= total;
    }
    return probability;
  }

private:
  ForwardTable pass(const BlockCost &cost, const std::vector<double> &log_odds,
                    Monitor &monitor) const {
    return forward_pass(cost, log_tilts(prior_, log_odds), kPassShare * tol_, monitor);
  }

  void require_map(double guess, Monitor &monitor) {
    if (!has_map_) {
      map_ = find_map(*cost_.forward, prior_, guess, monitor);
      has_map_ = true;
    }
  }

  // The MAP comes first, since its count says how low the tilts will be. Returns a better guess.
  double build_far_field(double guess, Monitor &monitor) {
    constexpr Index kUnlikelyBlocks = 4; // beyond the MAP's, but not negligible
    monitor.expect(3.0);
    require_map(guess, monitor);
    const Index blocks = length(map_) + 1;
    cost_ =
        with_field_if_it_pays(cost_, lowest_log_tilt(prior_, blocks), kFarShare * tol_, monitor);
    monitor.expect(-3.0);
    if (shortcuts_of(*cost_.forward).field == nullptr) {
      return guess;
    }
    return static_cast<double>(std::min(blocks + kUnlikelyBlocks, prior_.max_blocks()));
  }

  void scan_first(double guess, Monitor &monitor) {
    monitor.run(2, [&](Index task) {
      if (task == 0) {
        mixture_ = scan_tilts(*cost_.forward, prior_, guess, kMixtureShare * tol_, monitor);
      } else {
        require_map(guess, monitor);
      }
    });
  }

  // Half the nodes will do where the MAP has very few blocks, and the prior is stern.
  [[nodiscard]] Index few_block_nodes() const {
    constexpr double kSpare = 15.0;
    constexpr double kMildFactor = -3.0; // such a prior leaves room for many faint blocks
    if (prior_.log_block_factor() > kMildFactor) {
      return (kFewBlocks / 2) + kLaneMultiple;
    }
    const Index further_blocks = (kFewBlocks / 2) - length(map_) - 1;
    const double log_odds = static_cast<double>(further_blocks) * prior_.log_block_factor();
    const bool is_stern = further_blocks > 0 && log_odds < std::log(tol_) - kSpare;
    return is_stern && shortcuts_of(*cost_.forward).field != nullptr ? kFewBlocks / 4
                                                                     : kFewBlocks / 2;
  }

  // Long blocks make passes costly. So both run at once under the few-block rule, and spare lanes
  // of the backward one serve as the scan. Returns whether the rule was proved good enough.
  bool bet_on_few_blocks(double guess, Monitor &monitor) {
    const std::vector<double> few = few_block_log_odds(prior_, few_block_nodes());
    std::atomic<bool> is_lost = false;
    monitor.run(3, [&](Index task) {
      if (task == 0) {
        const std::vector<double> ladder =
            with_higher_rungs(few, highest_rung(*cost_.forward, prior_));
        backward_ = pass(*cost_.mirrored, ladder, monitor);
        mixture_ = scan_tilts_after(*cost_.forward, prior_, backward_, ladder, length(few),
                                    kMixtureShare * tol_, monitor);
        is_lost = mixture_.log_odds != few;
        monitor.expect(is_lost ? 1.0 : 0.0);
      } else if (task == 1) {
        require_map(guess, monitor);
      } else if (!is_lost) {
        forward_ = pass(*cost_.forward, few, monitor);
      }
    });
    return !is_lost;
  }

  // Z = prior(centre) * sum_j share_j F_j(n) / tilt_j^centre
  void weigh_lanes() {
    const auto centre = static_cast<double>(mixture_.centre);
    std::vector<double> log_mass(forward_.lanes);
    for (Index lane = 0; lane < forward_.lanes; ++lane) {
      log_mass[lane] = mixture_.log_share[lane] + (forward_.log_excess(forward_.size, lane) -
                                                   (centre * std::log(forward_.tilt_ratio[lane])));
    }
    const double log_total = log_sum(log_mass);
    for (const double value : log_mass) {
      lane_probability_.push_back(std::exp(value - log_total));
    }
    log_normalizer_ = prior_.log_weight(mixture_.centre) + (centre * forward_.penalty) +
                      forward_.score[forward_.size] + log_total;
  }

  // From B_j(t) to P(lane j) tilt_j B_j(t) / F_j(n).
  void close_lanes(LeafValues &values) const {
    const Index size = forward_.size;
    values.exponents.resize(forward_.lanes);
    values.mantissas.resize(forward_.lanes, values.mantissas.count());
    for (Index lane = 0; lane < forward_.lanes; ++lane) {
      int exponent = 0;
      const double total = std::frexp(forward_.mantissa(size, lane), &exponent);
      values.exponents[lane] -= exponent + forward_.exponent(size, lane);
      values.mantissas.scale(lane, lane_probability_[lane] * forward_.tilt_ratio[lane] / total);
    }
    values.shift(-forward_.score[size]);
    values.shift(-forward_.penalty);
  }

  // The weight of all ways to go on from t after that many blocks.
  [[nodiscard]] double log_rest(Index t, Index blocks) const {
    std::vector<double> terms(forward_.lanes);
    for (Index lane = 0; lane < forward_.lanes; ++lane) {
      terms[lane] = mixture_.log_share[lane] + backward_.log_value(forward_.size - t, lane) +
                    (static_cast<double>(blocks - mixture_.centre) * log_tilts_[lane]);
    }
    return prior_.log_weight(mixture_.centre) + log_sum(terms);
  }

  TwoWayCost cost_;
  const CountPrior &prior_;
  double tol_;
  Mixture mixture_;
  std::vector<double> log_tilts_;
  std::vector<Index> map_;
  bool has_map_ = false;
  ForwardTable forward_;
  ForwardTable backward_; // B_j(t) is its value at n - t; it may have spare lanes
  std::vector<double> lane_probability_;
  double log_normalizer_ = 0.0;
};

} // namespace

std::unique_ptr<BlockLaw> mixture_law(const TwoWayCost &cost, const CountPrior &prior, double tol,
                                      Monitor &monitor) {
  return std::make_unique<MixtureLaw>(cost, prior, tol, monitor);
}

} // namespace exactseg
