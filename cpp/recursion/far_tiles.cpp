#include "recursion/far_tiles.hpp"

#include <algorithm>

namespace exactseg {

FarTiles::FarTiles(const Shortcuts &shortcuts, const EdgeValues &starts)
    : shortcuts_(shortcuts),
      sums_(*shortcuts.field, shortcuts.ends(), in_field_order(shortcuts.view, starts)) {
  tile_.mantissas.resize(starts.lanes);
  tile_.exponents.resize(starts.lanes);
}

const FarTile *FarTiles::at(Index tile) {
  bool is_covered = false;
  for (Index end = 0; end < kTile; ++end) {
    const Index t = std::min(first_end(tile) + end, shortcuts_.view.size);
    const Index leaf = shortcuts_.leaf_of_end(t);
    tile_.scores[end] = -kInfinity;
    if (shortcuts_.field->partners(shortcuts_.ends(), leaf).is_empty()) {
      continue;
    }
    is_covered = true;
    const LeafValues &sums = sums_.at(leaf);
    const Index i =
        shortcuts_.view.edge(t) - shortcuts_.field->edges(shortcuts_.ends(), {0, leaf}).first;
    tile_.scores[end] = sums.scores[i];
    for (Index lane = 0; lane < length(tile_.mantissas); ++lane) {
      tile_.mantissas[lane][end] = std::max(0.0, sums.mantissas.at(lane, i));
      tile_.exponents[lane][end] = static_cast<double>(sums.exponents[lane]);
    }
  }
  return is_covered ? &tile_ : nullptr;
}

} // namespace exactseg
