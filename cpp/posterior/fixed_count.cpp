#include "posterior/fixed_count.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>

#include "posterior/long_blocks.hpp"
#include "prior/mixture.hpp"
#include "recursion/forward.hpp"
#include "recursion/viterbi.hpp"

namespace exactseg {
namespace {

constexpr Index kMaxStates = 250'000'000;
constexpr double kBoundLoss = 0.01;
// With so few blocks, all layers cost less than the passes that would bound them.
constexpr Index kMostBlocksWithoutTilt = 4;
// Up to so many, the best partition and the number of partitions bound their sum well enough. That
// pays where range costs make the best one cheap to find.
constexpr Index kMostBlocksBoundedByBest = 16;
// A fixed count takes about so many tilted passes, and so many runs through its layers.
constexpr double kTiltedPasses = 8.0;
constexpr double kLayerRuns = 3.0;
constexpr double kMostPairs = 3e10;

bool has_ranges(const BlockCost &cost) { return shortcuts_of(cost).view.ranges != nullptr; }

bool needs_tilt(const BlockCost &cost, Index blocks) {
  return blocks > (has_ranges(cost) ? 1 : kMostBlocksWithoutTilt);
}

// How the tilted passes combine partitions, when they bound layers that do so in this way.
Combine bounding(const BlockCost &cost, Index blocks, Combine combine) {
  return has_ranges(cost) && blocks <= kMostBlocksBoundedByBest ? Combine::max : combine;
}

void require_affordable(Index blocks, double pairs) {
  if (pairs > kMostPairs) {
    const auto billions = [](double count) {
      return std::to_string(std::llround(std::ceil(count / 1e9)));
    };
    throw std::length_error(
        "Exactly " + std::to_string(blocks) + " blocks would take " + billions(pairs) +
        " billion steps or more for this series, and the limit is " + billions(kMostPairs) +
        " billion (about a minute). Choose a number nearer to the one that the data favour, raise "
        "tol, or fit the series in parts.");
  }
}

// Per tile, the oldest patch that matters. The partitions that reach further back weigh at most
// exp(log_share) of the tilted total, together or, for the maximum, each.
std::vector<Index> reach_under(const BlockCost &cost, Combine combine, double log_tilt,
                               double log_share, Monitor &monitor) {
  monitor.expect(1.0);
  if (combine == Combine::max) {
    return viterbi_pass(cost, {log_tilt}, cost.size(), monitor, -log_share).oldest_patch[0];
  }
  constexpr double kLeastLogShare = -400.0; // a smaller budget would be lost to underflow
  const double budget = log_share < kLeastLogShare ? 0.0 : std::exp(log_share);
  return forward_pass(cost, std::vector<double>(kLaneMultiple, log_tilt), budget, monitor)
      .oldest_patch;
}

// The work of all k layers, in units of layer b. Like a Brownian bridge, layer b is as wide as
// sqrt(b (k - b)), whose mean is pi k / 8. Past the middle there is nothing new to foresee.
double layers_like(const Layer &layer, Index b, Index k, Index size) {
  constexpr double kPiEighths = 0.3927;
  if (2 * b > k || layer.values.empty()) {
    return 0.0;
  }
  const auto layers = static_cast<double>(k);
  const double growth = kPiEighths * layers / std::sqrt(static_cast<double>(b * (k - b)));
  const double room = static_cast<double>(size) / static_cast<double>(layer.values.size());
  return (layers - 1.0) * std::min(growth, room);
}

// `loss` is left in units of the threshold.
FixedCount run_layers(const BlockCost &cost, Index blocks, Combine combine,
                      const LayerPruning &pruning, Monitor &monitor) {
  LayerRecursion recursion(cost, combine, pruning, monitor);
  FixedCount result{{Layer{}}, {}, {}};
  Index states = 0;
  monitor.expect(1.0);
  for (Index b = 1; b <= blocks; ++b) {
    const Index last = cost.size() - ((blocks - b) * cost.min_size());
    const double before = recursion.pairs();
    result.layers.push_back(recursion.next(result.layers.back(), b, b == blocks ? last : 0, last));
    const double latest = recursion.pairs() - before;
    const double pairs = latest * layers_like(result.layers.back(), b, blocks, cost.size());
    monitor.foresee(recursion.pairs(), pairs * kLayerRuns / kTiltedPasses);
    states += length(result.layers.back().values);
    if (states > kMaxStates) {
      throw std::length_error("Conditioning on this number of blocks needs over 8 GB. Choose one "
                              "nearer to the MAP's, raise tol, or fit the series in parts.");
    }
    monitor.advance(1.0 / static_cast<double>(blocks));
  }
  result.oldest_patch = recursion.oldest_patch();
  result.total = result.layers.back().at(cost.size());
  result.loss = recursion.dropped();
  return result;
}

} // namespace

std::vector<double> tilted_bounds(const BlockCost &cost, Combine combine, double log_tilt,
                                  Monitor &monitor) {
  monitor.expect(1.0);
  if (combine == Combine::max) {
    std::vector<double> best =
        std::move(viterbi_pass(cost, {log_tilt}, cost.size(), monitor).score[0]);
    best.resize(cost.size() + 1);
    return best;
  }
  const ForwardTable table =
      forward_pass(cost, std::vector<double>(kLaneMultiple, log_tilt), kBoundLoss, monitor);
  std::vector<double> bounds(table.size + 1);
  for (Index t = 0; t <= table.size; ++t) {
    bounds[t] = table.log_value(t, 0) + table.loss;
  }
  return bounds;
}

double tightest_log_tilt(const BlockCost &cost, Index blocks, Combine combine, double middle,
                         Monitor &monitor) {
  if (!needs_tilt(cost, blocks)) {
    return middle;
  }
  const auto bound = [&](double log_tilt) {
    return tilted_bounds(cost, bounding(cost, blocks, combine), log_tilt, monitor).back() -
           (static_cast<double>(blocks) * log_tilt);
  };
  // The bound is convex: go downhill in growing steps, then shrink them until little is left.
  constexpr double kCloseEnough = 5.0;
  double at_middle = bound(middle);
  double step = 1.0;
  double direction = 1.0;
  for (bool is_enclosed = false; step > 1e-6;) {
    require_possible(at_middle); // without such a partition, the bound falls for ever
    const double ahead = bound(middle + (direction * step));
    if (ahead < at_middle - 1.0) {
      middle += direction * step;
      at_middle = ahead;
      step *= is_enclosed ? 0.5 : 2.0;
      continue;
    }
    const double behind = bound(middle - (direction * step));
    if (behind < at_middle - 1.0) {
      direction = -direction;
      middle += direction * step;
      at_middle = behind;
    } else if (std::max(ahead, behind) < at_middle + kCloseEnough) {
      break;
    } else {
      is_enclosed = true;
    }
    step *= is_enclosed ? 0.5 : 2.0;
  }
  return middle;
}

CountSearch prepare_count(const TwoWayCost &cost, const CountPrior &guide, Index blocks, double tol,
                          Monitor &monitor) {
  constexpr double kBelowMapTilt = 4.0; // sums favour more blocks than maxima do
  monitor.set_judge([blocks](double pairs) { require_affordable(blocks, kTiltedPasses * pairs); });
  const TwoWayCost ranged = tol > 0.0 ? with_ranges_if_any(cost) : cost;
  const double tangent = guide.log_tilt(guide.tangent(static_cast<double>(blocks)));
  const double map_tilt =
      tightest_log_tilt(*ranged.forward, blocks, Combine::max, tangent, monitor);
  if (blocks == 1) {
    return {ranged, map_tilt};
  }
  return {with_field_if_it_pays(ranged, map_tilt - kBelowMapTilt, kFarShare * tol, monitor),
          map_tilt};
}

FixedCount fixed_count_pass(const TwoWayCost &cost, Index blocks, Combine combine, double log_tilt,
                            double loss_budget, Monitor &monitor) {
  const Index size = cost.forward->size();
  const auto k = static_cast<double>(blocks);
  const bool is_max = combine == Combine::max;
  const double row_share = is_max ? 1.0 : loss_budget / (4.0 * k);
  const double row_loss = is_max ? 0.0 : std::expm1(k * row_share);
  const FarField *field = is_max ? nullptr : shortcuts_of(*cost.forward).field;
  const auto with_far_error = [&](double loss) {
    return field != nullptr ? loss + field->error() : loss;
  };
  LayerPruning pruning{{}, -kInfinity, std::log(row_share)};
  if (!needs_tilt(*cost.forward, blocks) || row_share == 0.0) {
    if (blocks > 1 && !has_ranges(*cost.forward)) { // the first layer alone scans every pair
      require_affordable(blocks, kLayerRuns * std::pow(static_cast<double>(size), 2) / 2.0);
    }
    FixedCount result = run_layers(*cost.forward, blocks, combine, pruning, monitor);
    require_possible(result.total.rounded);
    result.loss = with_far_error(row_loss);
    return result;
  }

  const Combine bound_by = bounding(*cost.forward, blocks, combine);
  const std::vector<double> bounds = tilted_bounds(*cost.mirrored, bound_by, log_tilt, monitor);
  const double log_places = bound_by == combine ? 0.0 : std::log(static_cast<double>(size));
  require_possible(bounds[size]);
  pruning.log_rest = [&](Index t, Index used) {
    const auto left = static_cast<double>(blocks - used);
    return bounds[size - t] - (left * log_tilt) + (std::max(left - 1.0, 0.0) * log_places);
  };
  const double highest = pruning.log_rest(0, 0);
  // The threshold is safe this far below the total, but the total is known only afterwards.
  const double margin =
      1.0 + (1e-12 * (std::abs(highest) + std::abs(bounds[size]))) +
      (is_max ? 0.0 : std::log(static_cast<double>(size + 1)) - std::log(row_share));
  for (double gap = 10.0 + ((k - 1.0) * log_places);;) {
    pruning.log_threshold = highest - gap - margin;
    const bool needs_reach = !cost.forward->splits_freely();
    if (needs_reach) {
      pruning.oldest_patch = reach_under(*cost.forward, bound_by, log_tilt, -gap - margin, monitor);
    }
    FixedCount result = run_layers(*cost.forward, blocks, combine, pruning, monitor);
    result.loss += needs_reach ? 1.0 : 0.0;
    const double shortfall = highest - result.total.rounded;
    if (shortfall <= gap) {
      const double dropped = result.loss * std::exp(pruning.log_threshold - result.total.rounded);
      result.loss = is_max ? 0.0 : with_far_error(row_loss + (dropped * (1.0 + row_loss)));
      return result;
    }
    require_possible(highest - gap);
    gap = std::min(4.0 * gap, shortfall + 1.0);
  }
}

} // namespace exactseg
