#include "recursion/viterbi.hpp"

#include <algorithm>
#include <numeric>
#include <optional>

#include "recursion/distant_best.hpp"
#include "recursion/tile_scan.hpp"
#include "recursion/walk_back.hpp"

namespace exactseg {

ViterbiTable viterbi_pass(const BlockCost &cost, const std::vector<double> &log_tilts, Index size,
                          Monitor &monitor, double margin) {
  const Index lanes = length(log_tilts);
  const Index tiles = tile_count(size);
  ViterbiTable table{size, std::vector<std::vector<double>>(lanes),
                     std::vector<std::vector<Index>>(lanes, std::vector<Index>(tiles))};
  for (std::vector<double> &score : table.score) {
    score.resize((tiles * kTile) + 1);
  }
  TileScan scan(cost, monitor);
  PassProgress progress(monitor, tiles);
  Patch diagonal{};
  Patch older{};
  std::vector<TileValues> best(lanes);
  std::vector<Index> lane_oldest(lanes);
  std::optional<DistantBest> distant;
  if (shortcuts_of(cost).view.ranges != nullptr) {
    const auto scores = [&](Index lane, Index patch) { return &table.score[lane][patch * kTile]; };
    distant.emplace(cost, lanes, scores, margin, monitor);
  }
  for (Index tile = 0; tile < tiles; ++tile) {
    for (Index lane = 0; lane < lanes; ++lane) {
      best[lane].fill(kLowestScore);
      lane_oldest[lane] = 0;
    }
    scan.begin(tile);
    scan.next(diagonal);
    const Index distant_stop = distant ? DistantBest::stop_for(tile) : 0;
    while (scan.patch() > distant_stop && scan.next(older)) {
      const bool can_cut = scan.can_cut();
      bool all_cut = can_cut;
      for (Index lane = 0; lane < lanes; ++lane) {
        if (scan.patch() < lane_oldest[lane]) {
          continue;
        }
        const std::vector<double> &score = table.score[lane];
        best_of_patch(&score[scan.first_start()], older, best[lane]).store(best[lane]);
        // No older start scores above the witness with its own penalty refunded.
        if (can_cut && lane_oldest[lane] == 0 &&
            scan.witness_is_below(score[scan.witness()] - log_tilts[lane] + margin, older,
                                  best[lane])) {
          lane_oldest[lane] = scan.oldest_if_cut();
        }
        all_cut = all_cut && lane_oldest[lane] > 0;
      }
      if (all_cut) {
        scan.cut();
      }
    }
    for (Index &oldest : lane_oldest) {
      oldest = std::max(oldest, scan.patch());
    }
    Index patches = tile - scan.patch() + 1;
    if (distant && !scan.is_done()) {
      const Index steps = distant->steps();
      distant->raise(tile, scan.rest(), best.data(), lane_oldest.data());
      patches += distant->steps() - steps;
    }
    for (Index lane = 0; lane < lanes; ++lane) {
      table.oldest_patch[lane][tile] = lane_oldest[lane];
      finish_scores(diagonal, best[lane], -log_tilts[lane], &table.score[lane][tile * kTile]);
    }
    progress.finish_tile(patches);
  }
  return table;
}

Partitions best_partitions(const BlockCost &cost, const ViterbiTable &table, Monitor &monitor) {
  const auto oldest = [&](Index lane, Index tile) { return table.oldest_patch[lane][tile]; };
  Walk walk{table.size, oldest, std::vector<Index>(table.score.size()), 0, {}};
  std::iota(walk.lanes.begin(), walk.lanes.end(), 0);
  walk.log_prefix = [&](Index lane, Index /*end*/, Index first, Index count, double *out) {
    std::copy_n(&table.score[lane][first], count, out);
  };
  return walk_back(cost, walk, nullptr, monitor);
}

} // namespace exactseg
