#include "recursion/tile_scan.hpp"

namespace exactseg {

// A mirrored pass's tiles and patches are out of step with the field's leaves.
void TileScan::find_far_patches() {
  const Span first = shortcuts_.covered(first_end(tile_));
  const Span last = shortcuts_.covered(first_end(tile_) + ends() - 1);
  skipped_ = {groups_of(std::max(first.first, last.first)),
              std::min(first.stop, last.stop) / kTile};
  touched_ = {(first.is_empty() ? last : first).first / kTile,
              groups_of(std::max(first.stop, last.stop))};
}

void TileScan::forbid_far_pairs(Patch &cost) const {
  for (Index end = 0; end < ends(); ++end) {
    const Span covered = shortcuts_.covered(first_end(tile_) + end);
    const Index stop = std::min(kTile, covered.stop - first_start());
    for (Index start = std::max<Index>(0, covered.first - first_start()); start < stop; ++start) {
      cost[start][end] = kInfinity;
    }
  }
}

void TileScan::skip_down_to(Index stop) {
  constexpr Index kDistantWork = 3; // a distant patch costs so many scanned ones
  if (shortcuts_.view.ranges != nullptr && stop <= distant_patches(tile_) &&
      (!skipped_.is_empty() || tile_ - stop > kDistantWork * (stop - oldest_))) {
    patch_ = stop;
    is_distant_ = true;
  }
}

// For the tile that was scanned last.
void TileScan::note_whether_whole() {
  unseen_excess_.resize(tile_count(size_) + 1);
  unseen_excess_[tile_ + 1] = is_done() && !is_distant_ ? std::optional(0.0) : std::nullopt;
}

double TileScan::witness_excess() {
  const RangeView &view = shortcuts_.view;
  if (view.ranges == nullptr) {
    return scanner_->excess(patch_);
  }
  std::optional<double> &unseen = unseen_excess_[patch_];
  if (!unseen) {
    unseen = view.ranges->excess(view.edge(first_start()), view.is_mirrored);
  }
  return std::max(scanner_->excess(patch_), *unseen);
}

DistantScanner &TileScan::distant() {
  if (!distant_) {
    distant_ = std::make_unique<DistantScanner>(shortcuts_.view);
  }
  return *distant_;
}

} // namespace exactseg
