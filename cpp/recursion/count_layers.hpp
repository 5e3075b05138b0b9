// The forward recursion with the number of blocks in the state:
//   F_b(t) = sum (or max) over s of F_(b-1)(s) exp(-cost(s, t)).
// It works in logarithms, so a count keeps its relative accuracy however unlikely it is.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "recursion/distant_best.hpp"
#include "recursion/far_tiles.hpp"
#include "support/log_value.hpp"

namespace exactseg {

// log F_b(t) for one b, over the range of t that matters.
struct Layer {
  Index first = 0;
  std::vector<LogValue> values{{0.0, 0.0}};

  [[nodiscard]] Index last() const { return first + length(values) - 1; }
  [[nodiscard]] LogValue at(Index t) const {
    return t >= first && t <= last() ? values[t - first] : LogValue{};
  }
  // F_b(t), in one lane. It refers to this layer.
  [[nodiscard]] EdgeValues edge_values() const;
};

enum class Combine : std::uint8_t { sum, max };

struct LayerPruning {
  // Bounds the log weight of all ways to go on from t after that many blocks.
  std::function<double(Index t, Index blocks)> log_rest;
  double log_threshold = -kInfinity; // whole paths below this may be dropped
  double log_row_share = -kInfinity; // and old starts that add less than this share to a state
  // Per tile, a patch before which no block matters. It may be empty. A cost that splits freely
  // needs none; with any other, a layer would run on to the series' end.
  std::vector<Index> oldest_patch{}; // NOLINT(*-redundant-member-init): it may then be left out
};

class TileScan;

class LayerRecursion {
public:
  LayerRecursion(const BlockCost &cost, Combine combine, LayerPruning pruning, Monitor &monitor);
  LayerRecursion(const LayerRecursion &) = delete;
  LayerRecursion &operator=(const LayerRecursion &) = delete;
  ~LayerRecursion();

  // The layer for `blocks`, within first .. last. It is empty when nothing matters there.
  Layer next(const Layer &previous, Index blocks, Index first, Index last);

  // The weight of the dropped paths, in units of the threshold.
  [[nodiscard]] double dropped() const { return dropped_; }
  // The work so far, in pairs of a start and an end.
  [[nodiscard]] double pairs() const;
  // Per tile, the oldest patch that any layer visited.
  [[nodiscard]] const std::vector<Index> &oldest_patch() const { return oldest_patch_; }

private:
  void append_tile(const Layer &previous, Index tile, Index last, Layer &layer);
  void take_shortcuts(const Layer &previous);
  void begin_with(const FarTile &far);
  void add_patch(const Layer &previous);
  bool drop_if_negligible(const Layer &layer, Index t, Index blocks);

  Patch cost_{};
  TileValues best_{};
  TileValues sum_{};
  TileValues patch_scores_{};
  const BlockCost &block_cost_;
  Monitor &monitor_;
  std::optional<FarTiles> far_;        // of the previous layer, for sums
  std::optional<DistantBest> distant_; // and for maxima
  std::unique_ptr<TileScan> scan_;
  Index min_size_;
  bool splits_freely_;
  Combine combine_;
  LayerPruning pruning_;
  double dropped_ = 0.0;
  Index other_patches_ = 0; // the work of the shortcuts
  std::vector<Index> oldest_patch_;
};

} // namespace exactseg
