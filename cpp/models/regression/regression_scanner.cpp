#include "models/regression/regression_scanner.hpp"

#include <algorithm>

#include "model/saved_states.hpp"
#include "models/regression/block_posterior.hpp"

namespace exactseg {
namespace {

class RegressionScanner final : public CoefficientScanner {
public:
  explicit RegressionScanner(const Design &design)
      : CoefficientScanner(design), posterior_(design), design_(design),
        stride_(BlockSquares<Row>::entries_for(design)), row_(design.coefficients + 1),
        free_entries_(stride_), free_row_(row_.size()) {
    state_.resize((design.is_correlated ? 2 : 1) * stride_);
  }

  void scan(Index tile, Index patch, Patch &cost) override {
    begin_patch(tile, patch);
    Row log_excess = 0.0;
    for (Index start = kTile - 1; start >= 0; --start) {
      posterior_.weigh(grow(tile, (patch * kTile) + start)).store(cost[start]);
      log_excess = larger(log_excess, Row(cost[start]) - posterior_.cost_at_best());
    }
    note_excess(tile, last_of(log_excess));
    first_costs_ = cost[0];
  }

  // The residuals up to the tile's first end are at most those up to any of its ends.
  void floor(Index tile, Index patch, TileValues &floor) override {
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
    const BlockSquares<Row> linked(design_, state_.data());
    const Row at_best =
        by_lanes([&](Lanes count) { return design_.least_cost(count, free.triangle().squares()); },
                 linked.count());
    // The older sites may hold no data to link to.
    smaller(at_best + linked.log_spread(), first_costs_).store(floor);
  }

  void skip(Index tile, Index patch) override {
    begin_patch(tile, patch);
    for (Index start = kTile - 1; start >= 0; --start) {
      grow(tile, (patch * kTile) + start);
    }
  }

  void save(Index slot) override { saved_.save(slot, state_.data(), length(state_)); }
  void restore(Index slot) override { saved_.restore(slot, state_.data(), length(state_)); }

  void scan_coefficients(Index tile, Index patch, Patch &cost, bool with_covariance,
                         Row *out) override {
    const Index size = design_.coefficients;
    const Index each = size + (with_covariance ? size * (size + 1) / 2 : 0);
    begin_patch(tile, patch);
    for (Index start = kTile - 1; start >= 0; --start) {
      posterior_.weigh(grow(tile, (patch * kTile) + start)).store(cost[start]);
      Row *mean = out + (start * each);
      posterior_.mean(mean);
      if (with_covariance) {
        posterior_.covariance(mean, mean + size, row_.data());
      }
    }
  }

private:
  void begin_patch(Index tile, Index patch) {
    if (patch < tile) {
      return;
    }
    for (Index first = 0; first < length(state_); first += stride_) {
      BlockSquares<Row>(design_, &state_[first])
          .reset(Row(&design_.latest_position[tile * kTile]), true);
    }
    free_from_ = first_end(tile);
  }

  // The least squares of the blocks that open at the next older site.
  BlockSquares<Row> grow(Index tile, Index site) {
    BlockSquares<Row> linked(design_, state_.data());
    BlockSquares<Row> opened(design_, &state_[length(state_) - stride_]);
    if (design_.has_data(site)) {
      const Row holds = ends_from(std::max<Index>(site - (tile * kTile), 0));
      linked.add_replicates(site, holds, row_.data());
      if (design_.is_correlated) {
        std::copy_n(state_.begin(), stride_, state_.begin() + stride_);
        opened.add_mean(site, true, holds, row_.data());
      }
      linked.add_mean(site, false, holds, row_.data());
    }
    return opened;
  }

  TileValues first_costs_{};
  BlockPosterior<Row> posterior_;
  const Design &design_;
  Index stride_;
  std::vector<Row> state_; // the least squares as linked and, in correlated noise, as opened
  SavedStates<Row> saved_;
  std::vector<Row> row_;
  std::vector<Lanes> free_entries_; // least squares without a prior, up to the tile's first end
  std::vector<Lanes> free_row_;
  Index free_from_ = 0;
};

} // namespace

std::unique_ptr<CoefficientScanner> regression_scanner(const Design &design) {
  return std::make_unique<RegressionScanner>(design);
}

} // namespace exactseg
