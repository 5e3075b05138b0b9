// max over a tile's distant starts of score(s) - cost(s, t), by branch and bound.
//
// With a split at some u beyond it, a run of patches offers no more than
//   max over its starts of [score(s) - floor(s, u)] - base(u, t),
// where the floor is that of the mirrored series. The first term serves every later tile. The split
// gains little where nothing changes, so only the runs that hold a rival of the best are opened.
#pragma once

#include <functional>
#include <unordered_map>
#include <vector>

#include "far/shortcuts.hpp"

namespace exactseg {

class DistantBest {
public:
  // A patch's 16 scores in one lane. They must not change once they have been read.
  using Scores = std::function<const double *(Index lane, Index patch)>;

  // Starts that come within `margin` of the best count as rivals.
  DistantBest(const BlockCost &cost, Index lanes, Scores scores, double margin, Monitor &monitor);

  // It takes the patches before this one.
  static Index stop_for(Index tile) { return distant_patches(tile) - kLeastGap; }

  // Raises best[lane] by the starts of these patches. Lowers oldest[lane] to those that
  // have a rival.
  void raise(Index tile, const Span &patches, TileValues *best, Index *oldest);
  // The work so far, in patches.
  [[nodiscard]] Index steps() const { return steps_; }

private:
  static constexpr Index kLeastGap = 3 * kChunk / kTile;

  // The patch that opens at u.
  static Index split_for(const Node &run) {
    return run.leaves().stop + std::max(kLeastGap, run.width() / 4);
  }

  void search(const Node &run);
  bool find_oldest_rival(const Node &run);
  bool may_hold_rival(const Node &run, double margin);
  void step();
  void visit(Index patch, double margin);
  const std::vector<double> &heights(const Node &run);
  [[nodiscard]] bool is_rival(Index lane, const TileValues &values, double margin) const;

  Patch cost_{};
  DistantScanner distant_;
  RangeView view_;
  Crossing crossing_;
  Panel floors_;
  Index min_size_;
  Index lanes_;
  Scores scores_;
  double margin_;
  Monitor &monitor_;
  std::unordered_map<Index, std::vector<double>> heights_; // per run and lane, that first term
  std::vector<Index> winners_;                             // per lane, the latest best patch
  std::vector<Index> tried_first_;
  Index steps_ = 0;

  // The tile at hand.
  Index tile_ = 0;
  Span patches_;
  std::vector<Node> runs_; // that tile them, from the latest back
  Index *oldest_ = nullptr;
  TileValues *best_ = nullptr;
};

} // namespace exactseg
