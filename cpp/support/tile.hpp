// Blocks [s, t) are visited in squares. Tile k holds the ends 16k + 1 .. 16k + 16, and its
// patch p the starts 16p .. 16p + 15. Patch k of tile k is the diagonal one.
#pragma once

#include <algorithm>
#include <array>

#include "support/index.hpp"

namespace exactseg {

constexpr Index kTile = 16;

// A log weight at or below this counts as impossible: beyond it, doubles are more than 0.1 apart.
constexpr double kLowestScore = -1e15;

struct alignas(64) TileValues : std::array<double, kTile> {}; // one value per end
using Patch = std::array<TileValues, kTile>;                  // [start][end]

constexpr Index tile_of_end(Index end) { return (end - 1) / kTile; }
constexpr Index first_end(Index tile) { return (tile * kTile) + 1; }
constexpr Index tile_count(Index size) { return tile_of_end(size) + 1; }
constexpr Index starts_in(Index patch, Index size) {
  return std::min(kTile, size - (patch * kTile));
}

} // namespace exactseg
