#include "summary/queries.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "recursion/tile_scan.hpp"
#include "summary/end_sums.hpp"
#include "summary/wide_window.hpp"

namespace exactseg {
namespace {

constexpr Index kWidestScannedWindow = 2100;

class BlockReader {
public:
  BlockReader(const Queried &posterior, Monitor &monitor)
      : posterior_(posterior), scan_(posterior.cost, monitor), weigher_(posterior.law.weigher()) {}

  // Makes the blocks that end at `end` and open from `first` on available. Returns the oldest
  // such start that was not pruned.
  Index load(Index first, Index end) {
    const Index tile = tile_of_end(end);
    const Index oldest = std::max(first / kTile, posterior_.law.oldest_patch()[tile]);
    if (tile != tile_ || oldest < oldest_) {
      tile_ = tile;
      oldest_ = oldest;
      patches_.resize(std::max(length(patches_), tile - oldest + 1));
      weigher_->begin(tile);
      scan_.begin(tile, oldest);
      while (scan_.next(cost_)) {
        weigher_->weigh(scan_.patch(), cost_, patches_[scan_.patch() - oldest]);
      }
    }
    return std::max(first, oldest * kTile);
  }

  [[nodiscard]] double probability(Index start, Index end) const {
    return patches_[(start / kTile) - oldest_][start % kTile][end - first_end(tile_)] /
           posterior_.marginals.coverage[end - 1];
  }

private:
  Patch cost_{};
  const Queried &posterior_;
  TileScan scan_;
  std::unique_ptr<BlockWeigher> weigher_;
  std::vector<Patch> patches_;
  Index tile_ = -1;
  Index oldest_ = 0;
};

// The shortest window within `range` that holds `change` and reaches the level, or else `range`.
// P(a change in a .. t) grows by P(a change at t) - P(a block from a or later ends at t).
Window shortest_window(BlockReader &reader, const Marginals &marginals,
                       const std::vector<Index> &index, Window range, Index change, double level) {
  std::vector<double> reached(change - range.start + 1); // per first position a
  Window best = range;
  Index best_length = std::numeric_limits<Index>::max();
  for (Index t = range.start; t < range.stop; ++t) {
    const Index oldest = reader.load(range.start, t);
    double first_change = marginals.changepoint[t];
    bool is_found = t < change;
    for (Index a = t; a >= range.start; --a) {
      if (a < t && a >= oldest) {
        first_change -= reader.probability(a, t);
      }
      if (a > change) {
        continue;
      }
      double &probability = reached[a - range.start];
      probability = std::min(1.0, probability + std::max(0.0, first_change));
      if (!is_found && probability >= level) {
        is_found = true;
        const Index span = index[t] - index[a];
        if (span < best_length || (span == best_length && probability > best.probability)) {
          best = {a, t + 1, probability};
          best_length = span;
        }
      }
    }
  }
  if (best.probability < level) {
    best.probability = reached.front();
  }
  return best;
}

} // namespace

double block_probability(const Queried &posterior, Index start, Index stop, Monitor &monitor) {
  BlockReader reader(posterior, monitor);
  return reader.load(start, stop) == start ? std::min(1.0, reader.probability(start, stop)) : 0.0;
}

double change_probability(const Queried &posterior, Index start, Index stop, Monitor &monitor) {
  const std::vector<double> sums = sum_by_end(posterior, {0, start}, {start, stop}, monitor);
  return std::clamp(std::accumulate(sums.begin(), sums.end(), 0.0), 0.0, 1.0);
}

std::vector<Window> change_windows(const Queried &posterior, const std::vector<Index> &index,
                                   double level, Monitor &monitor) {
  const std::vector<Index> &changes = posterior.law.map_changepoints();
  BlockReader reader(posterior, monitor);
  const bool has_field = shortcuts_of(posterior.cost).field != nullptr;
  std::vector<Window> windows;
  for (Index i = 0; i < length(changes); ++i) {
    const Index change = changes[i];
    const Index first = (i > 0 ? changes[i - 1] : 0) + 1;
    const Index stop = i + 1 < length(changes) ? changes[i + 1] : posterior.cost.size();
    // Every window no longer than the radius lies within it, so such a find is final.
    for (Index radius = 4;; radius *= 2) {
      const Window range{std::max(first, change - radius), std::min(stop, change + radius + 1),
                         0.0};
      const bool is_wide = has_field && range.stop - range.start > kWidestScannedWindow;
      const Window found =
          is_wide ? shortest_wide_window(posterior, index, range, change, level, monitor)
                  : shortest_window(reader, posterior.marginals, index, range, change, level);
      if ((range.start == first && range.stop == stop) ||
          (found.probability >= level && index[found.stop - 1] - index[found.start] <= radius)) {
        windows.push_back(found);
        break;
      }
    }
  }
  return windows;
}

} // namespace exactseg
