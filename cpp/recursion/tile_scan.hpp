#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "far/shortcuts.hpp"
#include "model/block_cost.hpp"
#include "support/exponential.hpp"
#include "support/monitor.hpp"

namespace exactseg {

constexpr Index kPatchesPerCheck = 64; // between two looks for an interrupt

inline void forbid_short_blocks(Index tile, Index patch, Index min_size, Patch &cost) {
  // The block at [start][end] has the length corner + end - start.
  const Index corner = first_end(tile) - (patch * kTile);
  for (Index start = std::max<Index>(0, corner - min_size + 1); start < kTile; ++start) {
    std::fill_n(cost[start].begin(), std::min(kTile, min_size - corner + start), kInfinity);
  }
}

// max over a patch's starts of score[start] - cost, and of `best`.
EXACTSEG_INLINE Row best_of_patch(const double *score, const Patch &cost, Row best) {
  Row other = best; // two chains hide the latency
  for (Index start = 0; start < kTile; start += 2) {
    best = larger(best, Row(score[start]) - cost[start]);
    other = larger(other, Row(score[start + 1]) - cost[start + 1]);
  }
  return larger(best, other);
}

// Completes score(t) = max_s [score(s) - cost(s, t)] - penalty over a diagonal patch, given the
// best of the older starts. `score` points at the tile's first start.
inline void finish_scores(const Patch &cost, Row best, double penalty, double *score) {
  for (Index start = 0; start < kTile; ++start) {
    TileValues values;
    best = larger(best, Row(score[start]) - cost[start]);
    best.store(values);
    score[start + 1] = values[start] > kLowestScore ? values[start] - penalty : -kInfinity;
  }
}

// Whether a scan leaves out the pairs of the cost's far field, for its caller to add.
enum class FarPairs : std::uint8_t { scanned, left_out };

// Walks a tile's patches from the diagonal back, until they run out or the caller cuts them off.
//
// One start s, the witness, bounds all blocks that open at or before s - min_size:
// cost(r, t) >= cost(r, s) + floor(s, t). The younger ones cannot be split at s, so they are still
// visited. The floor is at most the cost, which therefore serves as a cheap first test.
class TileScan {
public:
  TileScan(const BlockCost &cost, Monitor &monitor, FarPairs far_pairs = FarPairs::scanned)
      : scanner_(cost.scanner()), monitor_(monitor), size_(cost.size()), min_size_(cost.min_size()),
        splits_freely_(cost.splits_freely()), shortcuts_(shortcuts_of(cost)) {
    if (far_pairs == FarPairs::scanned) {
      shortcuts_.field = nullptr;
    }
  }

  void begin(Index tile, Index oldest_patch = 0) {
    if (shortcuts_.view.ranges != nullptr) {
      note_whether_whole();
    }
    tile_ = tile;
    patch_ = tile + 1;
    oldest_ = oldest_patch;
    is_cut_ = false;
    is_distant_ = false;
    if (shortcuts_.field != nullptr) {
      find_far_patches();
    }
  }
  // After `begin`: no patch from `stop` on is wanted. Some may still come.
  void skip_down_to(Index stop);

  bool next(Patch &cost) {
    if (skipped_.holds(patch_ - 1) && patch_ > oldest_) {
      patch_ = std::max(skipped_.first, oldest_);
      is_distant_ = true;
    }
    if (patch_ <= oldest_) {
      return false;
    }
    if (++scanned_ % kPatchesPerCheck == 0) {
      monitor_.check();
    }
    --patch_;
    if (is_distant_) {
      distant().scan(tile_, patch_, cost);
    } else {
      scanner_->scan(tile_, patch_, cost);
    }
    if (touched_.holds(patch_)) {
      forbid_far_pairs(cost);
    }
    forbid_short_blocks(tile_, patch_, min_size_, cost);
    return true;
  }

  [[nodiscard]] Index patch() const { return patch_; }
  // The patches that are still to come.
  [[nodiscard]] Span rest() const { return {oldest_, patch_}; }
  [[nodiscard]] bool is_done() const { return patch_ <= oldest_; }
  [[nodiscard]] Index scanned() const { return scanned_; }
  [[nodiscard]] Index first_start() const { return patch_ * kTile; }
  // How many of the tile's ends lie within the series.
  [[nodiscard]] Index ends() const { return std::min(kTile, size_ - (tile_ * kTile)); }

  [[nodiscard]] Index witness_row() const { return splits_freely_ ? (min_size_ - 1) % kTile : 0; }
  [[nodiscard]] Index witness() const { return first_start() + witness_row(); }
  [[nodiscard]] Index oldest_if_cut() const {
    return patch_ - ((min_size_ - 1 - witness_row() + kTile - 1) / kTile);
  }
  [[nodiscard]] bool can_cut() const {
    return !is_cut_ && oldest_if_cut() > oldest_ && patch_ < tile_ &&
           first_end(tile_) - witness() >= min_size_ &&
           (touched_.is_empty() || patch_ < touched_.first);
  }
  void cut() {
    oldest_ = oldest_if_cut();
    is_cut_ = true;
  }

  // floor(witness, t) less the excess, given the latest patch's costs.
  const TileValues &witness_floor(const Patch &cost) {
    if (splits_freely_) {
      return cost[witness_row()];
    }
    if (floor_scanned_ != scanned_) {
      floor_scanned_ = scanned_;
      if (is_distant_) {
        floor_ = distant().floors(tile_, first_start());
      } else {
        scanner_->floor(tile_, patch_, floor_);
      }
      (Row(floor_) - witness_excess()).store(floor_);
    }
    return floor_;
  }

  // Whether witness_score - floor(witness, t) <= limit(t) at every end t within the series.
  bool witness_is_below(double witness_score, const Patch &cost, const TileValues &limit) {
    const auto is_below = [&](const TileValues &floor) {
      for (Index end = 0; end < ends(); ++end) {
        if (!(witness_score - floor[end] <= limit[end])) {
          return false;
        }
      }
      return true;
    };
    return is_below(cost[witness_row()]) && (splits_freely_ || is_below(witness_floor(cost)));
  }

private:
  void find_far_patches();
  void forbid_far_pairs(Patch &cost) const;
  DistantScanner &distant();
  void note_whether_whole();
  double witness_excess();

  TileValues floor_{};
  [[maybe_unused]] SubnormalsFlushed flushed_;
  std::unique_ptr<CostScanner> scanner_;
  Monitor &monitor_;
  Index size_;
  Index min_size_;
  bool splits_freely_;
  Shortcuts shortcuts_;
  std::unique_ptr<DistantScanner> distant_;
  Span skipped_;            // the patches that lie in the far field
  Span touched_;            // and those that have some pair there
  bool is_distant_ = false; // patches were skipped, so the scanner cannot go on
  // Per patch, of the blocks that end at its first start and that the scanner has not seen.
  std::vector<std::optional<double>> unseen_excess_;
  Index floor_scanned_ = 0;
  Index tile_ = 0;
  Index patch_ = 0;
  Index oldest_ = 0;
  Index scanned_ = 0;
  bool is_cut_ = false;
};

} // namespace exactseg
