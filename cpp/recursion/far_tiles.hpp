// The far field's sums as a recursion takes them: a tile at a time, in the pass's own direction.
#pragma once

#include <vector>

#include "far/shortcuts.hpp"

namespace exactseg {

// sum(lane, t) = exp(scores[t]) * mantissas[lane][t] * 2^exponents[lane][t], at a tile's ends.
struct FarTile {
  TileValues scores{}; // -inf where nothing is summed
  std::vector<TileValues> mantissas;
  std::vector<TileValues> exponents;
};

class FarTiles {
public:
  // `starts` is read only where it lies in the field of a tile that is asked for.
  FarTiles(const Shortcuts &shortcuts, const EdgeValues &starts);

  // Of value(s) w(s, t) over the covered starts. Null if the field has none of the tile's ends.
  const FarTile *at(Index tile);

private:
  Shortcuts shortcuts_;
  FarSums sums_;
  FarTile tile_;
};

} // namespace exactseg
