#include "recursion/count_layers.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "recursion/tile_scan.hpp"

namespace exactseg {

namespace {

constexpr Index kFarTileWork = 24; // in patches

} // namespace

EdgeValues Layer::edge_values() const {
  return {1, {first, last() + 1}, [this](Span edges, LeafValues &out) {
            for (Index i = 0; i < edges.count(); ++i) {
              const LogValue value = at(edges.first + i);
              out.scores[i] = value.rounded;
              out.mantissas.at(0, i) = std::exp(value.correction);
            }
          }};
}

LayerRecursion::LayerRecursion(const BlockCost &cost, Combine combine, LayerPruning pruning,
                               Monitor &monitor)
    : block_cost_(cost), monitor_(monitor),
      scan_(std::make_unique<TileScan>(
          cost, monitor, combine == Combine::sum ? FarPairs::left_out : FarPairs::scanned)),
      min_size_(cost.min_size()), splits_freely_(cost.splits_freely()), combine_(combine),
      pruning_(std::move(pruning)), oldest_patch_(tile_count(cost.size())) {
  std::iota(oldest_patch_.begin(), oldest_patch_.end(), 0);
  std::vector<Index> &limit = pruning_.oldest_patch;
  std::partial_sum(limit.rbegin(), limit.rend(), limit.rbegin(),
                   [](Index a, Index b) { return std::min(a, b); });
}

LayerRecursion::~LayerRecursion() = default;

double LayerRecursion::pairs() const {
  return static_cast<double>((scan_->scanned() + other_patches_) * kTile * kTile);
}

Layer LayerRecursion::next(const Layer &previous, Index blocks, Index first, Index last) {
  Layer layer{std::max(first, previous.first + min_size_), {}};
  if (const std::vector<Index> &limit = pruning_.oldest_patch; !limit.empty()) {
    const auto beyond = std::upper_bound(limit.begin(), limit.end(), previous.last() / kTile);
    last = std::min(last, (beyond - limit.begin()) * kTile);
  }
  take_shortcuts(previous);
  bool is_bounded = !splits_freely_;
  while (layer.last() < last && !previous.values.empty()) {
    append_tile(previous, tile_of_end(layer.last() + 1), last, layer);
    // A last block that runs on well past t weighs no more than the two that a split at t gives.
    const Index t = layer.last();
    if (!is_bounded && t >= previous.last() + min_size_ && t + min_size_ <= last &&
        drop_if_negligible(layer, t, blocks - 1)) {
      is_bounded = true;
      last = t + min_size_ - 1;
    }
  }
  while (!layer.values.empty() && drop_if_negligible(layer, layer.last(), blocks)) {
    layer.values.pop_back();
  }
  Index kept = layer.first;
  while (kept <= layer.last() && drop_if_negligible(layer, kept, blocks)) {
    ++kept;
  }
  return {kept, {layer.values.begin() + (kept - layer.first), layer.values.end()}};
}

void LayerRecursion::take_shortcuts(const Layer &previous) {
  const Shortcuts shortcuts = shortcuts_of(block_cost_);
  if (combine_ == Combine::sum && shortcuts.field != nullptr) {
    far_.emplace(shortcuts, previous.edge_values());
  } else if (combine_ == Combine::max && shortcuts.view.ranges != nullptr) {
    const auto scores = [this, &previous](Index /*lane*/, Index patch) {
      for (Index start = 0; start < kTile; ++start) {
        patch_scores_[start] = previous.at((patch * kTile) + start).rounded;
      }
      return patch_scores_.data();
    };
    distant_.emplace(block_cost_, 1, scores, 0.0, monitor_);
  }
}

void LayerRecursion::begin_with(const FarTile &far) {
  for (Index end = 0; end < kTile; ++end) {
    const double excess = std::log(far.mantissas[0][end]) + (kLog2 * far.exponents[0][end]);
    if (far.scores[end] + excess > kLowestScore) {
      best_[end] = far.scores[end] + excess;
      sum_[end] = std::exp((far.scores[end] - best_[end]) + excess);
    }
  }
}

bool LayerRecursion::drop_if_negligible(const Layer &layer, Index t, Index blocks) {
  const double value = layer.at(t).rounded;
  if (value == -kInfinity) {
    return true;
  }
  if (pruning_.log_threshold == -kInfinity) {
    return false;
  }
  const double margin = value + pruning_.log_rest(t, blocks) - pruning_.log_threshold;
  if (margin < 0.0) {
    dropped_ += std::exp(margin);
  }
  return margin < 0.0;
}

void LayerRecursion::append_tile(const Layer &previous, Index tile, Index last, Layer &layer) {
  best_.fill(kLowestScore);
  sum_.fill(0.0);
  if (const FarTile *far = far_ ? far_->at(tile) : nullptr) {
    begin_with(*far);
    other_patches_ += kFarTileWork;
  }
  const Index stop = (previous.last() / kTile) + 1;
  scan_->begin(tile, previous.first / kTile);
  scan_->skip_down_to(stop);
  const Index distant_stop = distant_ ? DistantBest::stop_for(tile) : 0;
  while (scan_->patch() > distant_stop && scan_->next(cost_)) {
    if (scan_->first_start() > previous.last()) {
      continue;
    }
    add_patch(previous);
    // All that is older than the witness s adds at most F_b(s) exp(-floor(s, t)) to F_b(t).
    if (scan_->can_cut() && scan_->witness() >= layer.first &&
        pruning_.log_row_share > -kInfinity &&
        scan_->witness_is_below(layer.at(scan_->witness()).rounded - pruning_.log_row_share, cost_,
                                best_)) {
      scan_->cut();
    }
  }
  Index oldest = scan_->patch();
  if (distant_ && !scan_->is_done()) {
    other_patches_ -= distant_->steps();
    distant_->raise(tile, {scan_->rest().first, std::min(oldest, stop)}, &best_, &oldest);
    other_patches_ += distant_->steps();
  }
  oldest_patch_[tile] = std::min(oldest_patch_[tile], oldest);
  for (Index t = layer.last() + 1; t <= std::min(last, (tile + 1) * kTile); ++t) {
    const Index end = t - first_end(tile);
    const bool is_possible = best_[end] > kLowestScore;
    const double log_sum = is_possible && combine_ == Combine::sum ? std::log(sum_[end]) : 0.0;
    layer.values.push_back(is_possible ? exact_sum(best_[end], log_sum) : LogValue{});
  }
}

void LayerRecursion::add_patch(const Layer &previous) {
  TileValues score;
  TileValues correction;
  for (Index start = 0; start < kTile; ++start) {
    const LogValue value = previous.at(scan_->first_start() + start);
    score[start] = value.rounded;
    correction[start] = value.correction;
  }
  const Row best = best_of_patch(score.data(), cost_, best_);
  if (combine_ == Combine::sum) {
    Row sum = exponential(best_ - best) * sum_;
    for_each_exponential([&](Index s) { return ((score[s] - best) - cost_[s]) + correction[s]; },
                         [&](Index /*s*/, const Row &term) { sum = sum + term; });
    sum.store(sum_);
  }
  best.store(best_);
}

} // namespace exactseg
