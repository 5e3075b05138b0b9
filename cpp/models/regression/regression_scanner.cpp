#include "models/regression/regression_scanner.hpp"

#include <algorithm>

namespace exactseg {

RegressionScanner::RegressionScanner(const Design &design)
    : posterior_(design), design_(design), stride_(BlockSquares<Row>::entries_for(design)),
      row_(design.coefficients + 1), log_excess_(tile_count(design.layout.sites()) + 1, -kInfinity),
      free_entries_(stride_), free_row_(row_.size()) {
  state.resize((design.is_correlated ? 2 : 1) * stride_);
}

void RegressionScanner::begin_patch(Index tile, Index patch) {
  if (patch < tile) {
    return;
  }
  for (Index first = 0; first < length(state); first += stride_) {
    BlockSquares<Row>(design_, &state[first])
        .reset(Row(&design_.latest_position[tile * kTile]), true);
  }
  free_from_ = first_end(tile);
}

BlockSquares<Row> RegressionScanner::grow(Index tile, Index site) {
  BlockSquares<Row> linked(design_, state.data());
  BlockSquares<Row> opened(design_, &state[length(state) - stride_]);
  if (design_.has_data(site)) {
    const Row holds = ends_from(std::max<Index>(site - (tile * kTile), 0));
    linked.add_replicates(site, holds, row_.data());
    if (design_.is_correlated) {
      std::copy_n(state.begin(), stride_, state.begin() + stride_);
      opened.add_mean(site, true, holds, row_.data());
    }
    linked.add_mean(site, false, holds, row_.data());
  }
  return opened;
}

void RegressionScanner::scan(Index tile, Index patch, Patch &cost) {
  begin_patch(tile, patch);
  Row log_excess = 0.0;
  for (Index start = kTile - 1; start >= 0; --start) {
    posterior_.weigh(grow(tile, (patch * kTile) + start)).store(cost[start]);
    log_excess = larger(log_excess, Row(cost[start]) - posterior_.cost_at_best());
  }
  TileValues by_end;
  log_excess.store(by_end);
  log_excess_[tile + 1] = std::max(log_excess_[tile + 1], by_end.back());
  first_costs_ = cost[0];
}

// The residuals up to the tile's first end are at most those up to any of its ends.
void RegressionScanner::floor(Index tile, Index patch, TileValues &floor) {
  if (log_excess_[patch] == -kInfinity) {
    floor.fill(-kInfinity);
    return;
  }
  BlockSquares<Lanes> free(design_, free_entries_.data());
  if (free_from_ == first_end(tile)) {
    free.reset(design_.latest_position[tile * kTile], false);
  }
  while (free_from_ > patch * kTile) {
    if (design_.has_data(--free_from_)) {
      free.add_replicates(free_from_, 1.0, free_row_.data());
      free.add_mean(free_from_, false, 1.0, free_row_.data());
    }
  }
  const BlockSquares<Row> linked(design_, state.data());
  const Row at_best =
      by_lanes([&](Lanes count) { return design_.least_cost(count, free.triangle().squares()); },
               linked.count());
  // The older sites may hold no data to link to.
  (smaller(at_best + linked.log_spread(), first_costs_) - (log_excess_[patch] + kLog2))
      .store(floor);
}

} // namespace exactseg
