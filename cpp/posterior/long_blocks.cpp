#include "posterior/long_blocks.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "far/shortcuts.hpp"
#include "recursion/tile_scan.hpp"
#include "recursion/viterbi.hpp"

namespace exactseg {
namespace {

constexpr Index kWindowPatches = 48;
constexpr Index kPiecePatches = 4;
constexpr Index kLeastSites = 2048;

// Whether two windows in a row each gain less than this from being cut into pieces.
bool has_calm_stretch(const BlockCost &cost, double clear_gain, Monitor &monitor) {
  TileScan scan(cost, monitor);
  Patch costs{};
  const auto scan_back = [&](Index stop, Index patches) {
    scan.begin(stop - 1, stop - patches);
    while (scan.next(costs)) {
    }
    return costs[0].back();
  };
  bool was_calm = false;
  for (Index stop = kWindowPatches; stop * kTile <= cost.size(); stop += kWindowPatches) {
    double gain = scan_back(stop, kWindowPatches);
    for (Index piece = stop; piece > stop - kWindowPatches; piece -= kPiecePatches) {
      gain -= scan_back(piece, kPiecePatches);
    }
    if (was_calm && !(gain > clear_gain)) {
      return true;
    }
    was_calm = !(gain > clear_gain);
  }
  return false;
}

// Per leaf of ends, the oldest leaf whose first start a pass could not yet use as its witness.
std::vector<Index> oldest_leaves(const BlockCost &cost, double log_tilt, double margin,
                                 Monitor &monitor) {
  monitor.expect(1.0);
  const std::vector<double> score =
      std::move(viterbi_pass(cost, {log_tilt}, cost.size(), monitor).score[0]);
  const RangeCosts &ranges = *shortcuts_of(cost).view.ranges;
  Crossing crossing(ranges);
  Panel floor;
  const auto is_negligible = [&](Index start, Index end) {
    crossing.set_own(cut_between(start, end), &end, 1);
    crossing.set_others(&start, 1);
    crossing.floors(floor);
    const double lead = (score[start] - score[end]) - floor.at(0, 0);
    return !(lead > -margin) && !(lead + ranges.excess(start, false) > -margin);
  };
  std::vector<Index> oldest(leaf_count(cost.size()));
  for (Index leaf = 1; leaf < length(oldest); ++leaf) {
    const Index end = std::min((leaf + 1) * kLeaf, cost.size());
    oldest[leaf] = oldest[leaf - 1];
    while (oldest[leaf] < leaf && is_negligible(oldest[leaf] * kLeaf, end)) {
      ++oldest[leaf];
    }
  }
  return oldest;
}

} // namespace

TwoWayCost with_ranges_if_any(const TwoWayCost &cost) {
  if (cost.forward->size() < kLeastSites || shortcuts_of(*cost.forward).view.ranges != nullptr) {
    return cost;
  }
  const std::shared_ptr<const RangeCosts> ranges = cost.forward->range_costs();
  return ranges ? with_ranges(cost, ranges) : cost;
}

TwoWayCost with_ranges_if_long(const TwoWayCost &cost, double log_tilt, Monitor &monitor) {
  const double clear_gain = 50.0 - (2.0 * std::min(log_tilt, 0.0));
  const bool is_long =
      cost.forward->size() >= kLeastSites && has_calm_stretch(*cost.forward, clear_gain, monitor);
  return is_long ? with_ranges_if_any(cost) : cost;
}

TwoWayCost with_field_if_it_pays(const TwoWayCost &cost, double log_tilt, double error,
                                 Monitor &monitor) {
  constexpr double kSpare = 12.0; // a pass that outreaches the field would be quadratic again
  const BlockCost &forward = *cost.forward;
  const Shortcuts shortcuts = shortcuts_of(forward);
  if (shortcuts.view.ranges == nullptr || shortcuts.field != nullptr || error == 0.0) {
    return cost;
  }
  const double margin = kSpare + std::log(static_cast<double>(forward.size())) - std::log(error);
  const auto field = std::make_shared<const FarField>(
      *shortcuts.view.ranges, forward.size(), forward.min_size(),
      oldest_leaves(forward, log_tilt, margin, monitor), error, monitor);
  return field->is_empty() ? cost : with_field(cost, field);
}

} // namespace exactseg
