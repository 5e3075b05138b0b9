#include "recursion/walk_back.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <map>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <utility>

#include "recursion/far_draw.hpp"
#include "recursion/tile_scan.hpp"

namespace exactseg {
namespace {

constexpr Index kMaxChangepoints = 500'000'000;

// The start of a block that ends at a given place. The latest tile's costs are remembered.
class StartChooser {
public:
  StartChooser(const BlockCost &cost, const Walk &walk, Random *random, Monitor &monitor)
      : walk_(walk), random_(random),
        scan_(cost, monitor, random != nullptr ? FarPairs::left_out : FarPairs::scanned),
        shortcuts_(shortcuts_of(cost)) {
    if (random != nullptr && shortcuts_.field != nullptr) {
      far_.emplace(*shortcuts_.field);
    }
  }

  Index choose(Index end, Index lane) {
    if (end != end_ || lane != lane_) {
      read_costs(end, walk_.oldest_patch(lane, tile_of_end(end)) * kTile);
      weigh(end, lane);
    }
    end_ = end;
    lane_ = lane;
    const Index i =
        random_ != nullptr ? draw_index(weights_.data(), length(weights_), *random_) : best_;
    if (far_ && i == length(costs_)) {
      return far_->draw(*random_);
    }
    return i < older_.count() ? older_.first + i : near_.first + (i - older_.count());
  }

private:
  void read_costs(Index end, Index first) {
    if (end == end_ && first == older_.first) {
      return;
    }
    const Index tile = tile_of_end(end);
    const Span covered = far_ ? shortcuts_.covered(end) : Span{};
    near_ = {std::max(first, covered.stop), end};
    older_ = {first, std::max(first, covered.first)};
    const Index patches = groups_of(older_.count()) + groups_of(near_.count());
    if (tile != tile_) {
      tile_ = tile;
      scanned_ = 0;
      scan_.begin(tile);
    }
    patches_.resize(std::max(length(patches_), patches));
    while (scanned_ < patches) {
      scan_.next(patches_[scanned_++]);
    }
    costs_.resize(older_.count() + near_.count());
    for (Index i = 0; i < length(costs_); ++i) {
      costs_[i] = patches_[patches - 1 - (i / kTile)][i % kTile][end - first_end(tile)];
    }
  }

  // The far field, if it has starts for this end, comes last and as a whole.
  void weigh(Index end, Index lane) {
    weights_.resize(costs_.size());
    walk_.log_prefix(lane, end, older_.first, older_.count(), weights_.data());
    walk_.log_prefix(lane, end, near_.first, near_.count(), weights_.data() + older_.count());
    std::transform(weights_.begin(), weights_.end(), costs_.begin(), weights_.begin(),
                   std::minus<>());
    if (far_ && near_.first > older_.stop) {
      const FarPrefix prefix = walk_.far_prefix(lane, end);
      weights_.push_back(far_->weigh(prefix.charges, prefix.lane, end, prefix.reference));
    }
    best_ = std::max_element(weights_.begin(), weights_.end()) - weights_.begin();
    if (random_ != nullptr) {
      const Index count = length(weights_);
      const double highest = weights_[best_];
      weights_.resize(tile_count(count) * kTile, -kInfinity);
      for (Index first = 0; first < count; first += kTile) {
        TileValues values;
        exponential(Row(&weights_[first]) - highest).store(values);
        std::copy(values.begin(), values.end(), &weights_[first]);
      }
      weights_.resize(count);
      std::partial_sum(weights_.begin(), weights_.end(), weights_.begin());
    }
  }

  const Walk &walk_;
  Random *random_;
  TileScan scan_;
  Shortcuts shortcuts_;
  std::optional<FarDraw> far_;
  Index tile_ = -1;
  Index end_ = -1;
  Index lane_ = -1;
  Index best_ = 0;
  Span older_;                 // the starts before the far field
  Span near_;                  // and after it
  std::vector<Patch> patches_; // from the diagonal back
  Index scanned_ = 0;
  std::vector<double> costs_;
  std::vector<double> weights_;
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
  StartChooser chooser(cost, walk, random, monitor);
  while (!waiting.empty()) {
    monitor.check();
    auto group = waiting.extract(waiting.begin());
    std::stable_sort(group.mapped().begin(), group.mapped().end()); // merges its sorted runs
    const std::vector<Walker> &walkers = group.mapped();
    for (Index i = 0; i < length(walkers); ++i) {
      // Each walker writes to a page of its own, and would wait for it.
      const std::vector<Index> &soon =
          changepoints[walkers[std::min(i + 8, length(walkers) - 1)].second];
      Eigen::internal::prefetch(soon.data() + soon.size());
      const auto [lane, number] = walkers[i];
      const Index start = chooser.choose(group.key(), lane);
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
