#include "models/regression/regression_scanner.hpp"

#include <algorithm>

namespace exactseg {

RegressionScanner::RegressionScanner(const Design &design)
    : posterior_(design), design_(design), stride_(BlockSquares::entries_for(design)),
      copies_(design.is_correlated ? 2 : 1), row_(design.coefficients + 1),
      log_excess_(tile_count(design.layout.sites()) + 1, -kInfinity), free_entries_(stride_) {
  state.resize(kPacketsPerRow * copies_ * stride_);
}

BlockSquares RegressionScanner::squares(Index packet, bool is_opened) {
  return {design_, &state[((packet * copies_) + (is_opened ? copies_ - 1 : 0)) * stride_]};
}

void RegressionScanner::begin_patch(Index tile, Index patch) {
  if (patch < tile) {
    return;
  }
  for (Index packet = 0; packet < kPacketsPerRow; ++packet) {
    const Lanes origin(&design_.latest_position[(tile * kTile) + (packet * kPacketSize)]);
    squares(packet, false).reset(origin, true);
    squares(packet, true).reset(origin, true);
  }
  free_from_ = first_end(tile);
}

BlockSquares RegressionScanner::grow(Index tile, Index site, Index packet) {
  static constexpr TileValues kEnds{{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}};
  BlockSquares opened = squares(packet, true);
  if (design_.has_data(site)) {
    const auto offset = static_cast<double>(site - (tile * kTile));
    const Lanes holds = select(Lanes(&kEnds[packet * kPacketSize]) - offset, 1.0, 0.0);
    BlockSquares linked = squares(packet, false);
    linked.add_replicates(site, holds, row_.data());
    if (design_.is_correlated) {
      const auto entries = state.begin() + (packet * copies_ * stride_);
      std::copy_n(entries, stride_, entries + stride_);
      opened.add_mean(site, true, holds, row_.data());
    }
    linked.add_mean(site, false, holds, row_.data());
  }
  return opened;
}

void RegressionScanner::scan(Index tile, Index patch, Patch &cost) {
  begin_patch(tile, patch);
  Lanes log_excess = 0.0;
  for (Index start = kTile - 1; start >= 0; --start) {
    Lanes latest = 0.0;
    for (Index packet = 0; packet < kPacketsPerRow; ++packet) {
      latest = posterior_.weigh(grow(tile, (patch * kTile) + start, packet));
      latest.store(&cost[start][packet * kPacketSize]);
    }
    log_excess = larger(log_excess, latest - posterior_.cost_at_best());
  }
  std::array<double, kPacketSize> lanes{};
  log_excess.store(lanes.data());
  log_excess_[tile + 1] = std::max(log_excess_[tile + 1], lanes.back());
  first_costs_ = cost[0];
}

// The residuals up to the tile's first end are at most those up to any of its ends.
void RegressionScanner::floor(Index tile, Index patch, TileValues &floor) {
  if (log_excess_[patch] == -kInfinity) {
    floor.fill(-kInfinity);
    return;
  }
  BlockSquares free(design_, free_entries_.data());
  if (free_from_ == first_end(tile)) {
    free.reset(design_.latest_position[tile * kTile], false);
  }
  while (free_from_ > patch * kTile) {
    if (design_.has_data(--free_from_)) {
      free.add_replicates(free_from_, 1.0, row_.data());
      free.add_mean(free_from_, false, 1.0, row_.data());
    }
  }
  for (Index packet = 0; packet < kPacketsPerRow; ++packet) {
    const BlockSquares linked = squares(packet, false);
    const Lanes at_best = design_.least_cost(linked.count(), free.triangle().squares());
    const Lanes lowest = smaller(at_best + linked.log_spread(), // the older sites may hold no data
                                 Lanes(&first_costs_[packet * kPacketSize]));
    (lowest - (log_excess_[patch] + kLog2)).store(&floor[packet * kPacketSize]);
  }
}

} // namespace exactseg
