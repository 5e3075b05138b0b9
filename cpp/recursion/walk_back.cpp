#include "recursion/walk_back.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <map>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "recursion/tile_scan.hpp"

namespace exactseg {
namespace {

constexpr Index kMaxChangepoints = 500'000'000;

// The costs of all kept blocks that end at t. The latest tile is remembered.
class Columns {
public:
  Columns(const BlockCost &cost, Monitor &monitor) : scan_(cost, monitor) {}

  const std::vector<double> &ending_at(Index end, Index oldest_patch) {
    const Index tile = tile_of_end(end);
    if (tile != tile_) {
      tile_ = tile;
      patches_.resize(std::max(length(patches_), tile - oldest_patch + 1));
      scan_.begin(tile, oldest_patch);
      for (Index patch = tile; patch >= oldest_patch; --patch) {
        scan_.next(patches_[patch - oldest_patch]);
      }
    }
    column_.resize(end - (oldest_patch * kTile));
    for (Index i = 0; i < length(column_); ++i) {
      column_[i] = patches_[i / kTile][i % kTile][end - first_end(tile)];
    }
    return column_;
  }

private:
  TileScan scan_;
  Index tile_ = -1;
  std::vector<Patch> patches_;
  std::vector<double> column_;
};

Partitions flattened(std::vector<std::vector<Index>> &descending) {
  Partitions partitions;
  for (const std::vector<Index> &changepoints : descending) {
    partitions.offsets.push_back(partitions.offsets.back() + length(changepoints));
  }
  partitions.changepoints.reserve(partitions.offsets.back());
  for (std::vector<Index> &changepoints : descending) {
    partitions.changepoints.insert(partitions.changepoints.end(), changepoints.rbegin(),
                                   changepoints.rend());
    changepoints = std::vector<Index>();
  }
  return partitions;
}

} // namespace

Index draw_index(const double *cumulative, Index count, Random &random) {
  const double target = (1.0 - uniform(random)) * cumulative[count - 1]; // above 0
  return std::lower_bound(cumulative, cumulative + count - 1, target) - cumulative;
}

Partitions walk_back(const BlockCost &cost, const Walk &walk, Random *random, Monitor &monitor) {
  using Walker = std::pair<Index, Index>; // lane, number
  std::map<Index, std::vector<Walker>, std::greater<>> waiting;
  for (Index number = 0; number < length(walk.lanes); ++number) {
    waiting[walk.size].emplace_back(walk.lanes[number], number);
  }
  std::vector<std::vector<Index>> changepoints(walk.lanes.size());
  Index total = 0;
  Columns columns(cost, monitor);
  std::vector<double> buffer;
  while (!waiting.empty()) {
    monitor.check();
    auto group = waiting.extract(waiting.begin());
    const Index end = group.key();
    const Index oldest_patch = walk.oldest_patch[tile_of_end(end)];
    const Index first = oldest_patch * kTile;
    const Index count = end - first;
    const Eigen::Map<const Eigen::ArrayXd> costs(columns.ending_at(end, oldest_patch).data(),
                                                 count);
    buffer.resize(count);
    Eigen::Map<Eigen::ArrayXd> weight(buffer.data(), count);

    std::sort(group.mapped().begin(), group.mapped().end());
    Index weighed_lane = -1;
    Index best = 0;
    for (const auto &[lane, number] : group.mapped()) {
      if (lane != weighed_lane) {
        weighed_lane = lane;
        walk.log_prefix(lane, end, first, count, buffer.data());
        weight -= costs;
        best = std::max_element(buffer.begin(), buffer.end()) - buffer.begin();
        if (random != nullptr) { // Eigen's exp(-inf) is no more than 6e-309: never drawn
          weight = (weight - double{weight[best]}).exp();
          std::partial_sum(buffer.begin(), buffer.end(), buffer.begin());
        }
      }
      const Index start =
          first + (random != nullptr ? draw_index(buffer.data(), count, *random) : best);
      if (start > 0) {
        changepoints[number].push_back(start);
        waiting[start].emplace_back(lane + walk.lane_step, number);
        ++total;
      }
    }
    if (total > kMaxChangepoints) {
      throw std::length_error("These draws hold over 500,000,000 change points. Take fewer.");
    }
  }
  return flattened(changepoints);
}

} // namespace exactseg
