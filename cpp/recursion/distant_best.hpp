// max over a tile's distant starts of score(s) - cost(s, t), by branch and bound.
//
// A run of patches that stops at u offers no more than
//   max over its starts of [score(s) - cost(s, u)] - floor(u, t),
// and the first term serves every later tile. Splitting at u gains little where nothing changes, so
// only the runs that hold a rival of the best start are opened.
#pragma once

#include <functional>
#include <memory>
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

  // Raises best[lane] by the starts of these distant patches. Returns the oldest that has a rival,
  // or their stop.
  Index raise(Index tile, const Span &patches, TileValues *best);
  // The work so far, in patches.
  [[nodiscard]] Index steps() const { return steps_; }

private:
  void search(const Node &run);
  void step();
  void visit(Index patch);
  const std::vector<double> &heights(const Node &run);
  [[nodiscard]] bool is_rival(Index lane, const TileValues &values) const;

  Patch cost_{};
  DistantScanner distant_;
  std::unique_ptr<CostScanner> scanner_;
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
  Index oldest_ = 0;
  TileValues *best_ = nullptr;
};

} // namespace exactseg
