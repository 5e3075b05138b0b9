#include "summary/fit_sweep.hpp"

#include <algorithm>
#include <utility>

#include "recursion/tile_scan.hpp"

namespace exactseg {
namespace {

constexpr Index kMaxStretches = 16;
constexpr Index kLeastPatchesPerStretch = 1024;

// The tiles at which stretches of equal work begin, and the number of tiles.
std::vector<Index> stretch_edges(const std::vector<Index> &oldest_patch) {
  Index total = 0;
  for (Index tile = 0; tile < length(oldest_patch); ++tile) {
    total += tile - oldest_patch[tile] + 1;
  }
  const Index stretches = std::clamp<Index>(total / kLeastPatchesPerStretch, 1, kMaxStretches);
  std::vector<Index> edges{0};
  Index done = 0;
  for (Index tile = 0; tile < length(oldest_patch); ++tile) {
    done += tile - oldest_patch[tile] + 1;
    if (done * stretches >= total * length(edges)) {
      edges.push_back(tile + 1);
    }
  }
  return edges;
}

class StretchSweep {
public:
  StretchSweep(const Sweep &sweep, bool with_leverage, Monitor &monitor)
      : sweep_(sweep), scanner_(sweep.cost.fit_scanner(with_leverage)),
        weigher_(sweep.law.weigher()), monitor_(monitor) {
    current_.fits.coefficients.resize(sweep.series.channels * (sweep.series.degree + 1));
    current_.fits.leverage.resize(with_leverage ? (2 * sweep.series.degree) + 1 : 0);
  }

  PointSums run(Index first_tile, Index stop_tile, PatchVisitor &visitor) {
    const Series &series = sweep_.series;
    const auto oldest = sweep_.law.oldest_patch().begin();
    const Index first =
        series.first_point[*std::min_element(oldest + first_tile, oldest + stop_tile) * kTile];
    const Index stop = series.first_point[std::min(stop_tile * kTile, series.sites())];
    PointSums sums(first, stop - first, series.channels);
    PassProgress progress(monitor_, stop_tile - first_tile);
    for (Index tile = first_tile; tile < stop_tile; ++tile) {
      sweep_tile(tile, oldest[tile], visitor, sums);
      progress.finish_tile(1);
    }
    return sums;
  }

private:
  // Fits grow leftwards but are summed rightwards: keep each patch's state, and scan it again.
  void sweep_tile(Index tile, Index oldest, PatchVisitor &visitor, PointSums &sums) {
    std::vector<TileValues> &state = scanner_->state;
    const Index stride = length(state);
    saved_.resize(std::max(length(saved_), (tile - oldest) * stride));
    for (Index patch = tile; patch > oldest; --patch) {
      check_now_and_then();
      scanner_->scan(tile, patch, cost_);
      std::copy(state.begin(), state.end(), saved_.begin() + ((patch - 1 - oldest) * stride));
    }
    weigher_->begin(tile);
    visitor.begin_tile();
    current_.tile = tile;
    for (Index patch = oldest; patch <= tile; ++patch) {
      check_now_and_then();
      if (patch < tile) {
        std::copy_n(saved_.begin() + ((patch - oldest) * stride), stride, state.begin());
      }
      scanner_->scan_fits(tile, patch, cost_, current_.fits);
      forbid_short_blocks(tile, patch, sweep_.cost.min_size(), cost_);
      weigher_->weigh(patch, cost_, current_.probability);
      current_.patch = patch;
      visitor.visit(current_, sums);
    }
  }

  void check_now_and_then() {
    if (++scanned_ % kPatchesPerCheck == 0) {
      monitor_.check();
    }
  }

  Patch cost_{};
  WeighedPatch current_;
  [[maybe_unused]] SubnormalsFlushed flushed_;
  const Sweep &sweep_;
  std::unique_ptr<FitScanner> scanner_;
  std::unique_ptr<BlockWeigher> weigher_;
  Monitor &monitor_;
  std::vector<TileValues> saved_;
  Index scanned_ = 0;
};

void add_into(const std::vector<double> &part, std::vector<double> &total, Index offset) {
  std::transform(part.begin(), part.end(), total.begin() + offset, total.begin() + offset,
                 std::plus<>());
}

} // namespace

PointSums sweep_fits(const Sweep &sweep, bool with_leverage,
                     const std::function<std::unique_ptr<PatchVisitor>()> &make_visitor,
                     Monitor &monitor) {
  const std::vector<Index> edges = stretch_edges(sweep.law.oldest_patch());
  std::vector<PointSums> parts(edges.size() - 1, PointSums(0, 0, 0));
  monitor.expect(static_cast<double>(parts.size()));
  monitor.run(length(parts), [&](Index i) {
    parts[i] =
        StretchSweep(sweep, with_leverage, monitor).run(edges[i], edges[i + 1], *make_visitor());
  });
  PointSums total(0, sweep.series.points(), sweep.series.channels);
  for (const PointSums &part : parts) {
    add_into(part.mass, total.mass, part.first);
    for (Index c = 0; c < sweep.series.channels; ++c) {
      add_into(part.values[c], total.values[c], part.first);
    }
  }
  return total;
}

} // namespace exactseg
