#include "far/crossing.hpp"

#include <algorithm>
#include <array>

#include "support/row.hpp"

namespace exactseg {

void Crossing::set_own(Index cut, const Index *edges, Index count) {
  cut_ = cut;
  own_parts_.reset(1, count);
  own_.resize(own_parts_.groups() * width_);
  half_.resize(width_);
  double part = 0.0;
  for (Index i = 0; i < own_parts_.groups() * kTile; ++i) {
    if (i < count) {
      part = ranges_.summarise(cut, edges[i], half_.data());
    }
    own_parts_.at(0, i) = part;
    for (Index k = 0; k < width_; ++k) {
      own_[(i / kTile * width_) + k][i % kTile] = half_[k];
    }
  }
}

void Crossing::set_others(const Index *edges, Index count) {
  others_.values.resize(count * width_);
  others_.parts.resize(count);
  for (Index j = 0; j < count; ++j) {
    others_.parts[j] = ranges_.summarise(cut_, edges[j], &others_.values[j * width_]);
  }
}

void Crossing::fill(decltype(&RangeCosts::join) join, Panel &out) const {
  const Index count = length(others_.parts);
  out.resize(count, own_parts_.count());
  for (Index group = 0; group < out.groups(); ++group) {
    (ranges_.*join)(&own_[group * width_], others_.values.data(),
                    {count, out.line(0) + group, out.groups()});
  }
}

void Crossing::add_parts(Panel &out) const {
  const Index groups = out.groups();
  const Index lines = out.lines();
  const double *others = others_.parts.data();
  for (Index group = 0; group < groups; ++group) {
    const Row own = own_parts_.line(0)[group];
    TileValues *values = out.line(0) + group;
    for (Index j = 0; j < lines; ++j, values += groups) {
      ((Row(*values) + own) + others[j]).store(*values);
    }
  }
}

void Crossing::costs(Panel &out) const {
  fill(&RangeCosts::join, out);
  add_parts(out);
}

void Crossing::floors(Panel &out) const {
  fill(&RangeCosts::join_floors, out);
  add_parts(out);
}

void Crossing::bases(Panel &out) const {
  fill(&RangeCosts::join_bases, out);
  add_parts(out);
}

void DistantScanner::turn_to(Index tile, Index first_start, Index count) {
  if (lent_ != nullptr) {
    crossing_.swap_others(*lent_);
  }
  std::array<Index, kTile> edges{};
  if (tile != tile_) {
    tile_ = tile;
    for (Index end = 0; end < kTile; ++end) {
      edges[end] = view_.edge(std::min(first_end(tile) + end, view_.size));
    }
    const Index distant = distant_patches(tile) * kTile;
    const Index cut =
        cut_between(view_.edge(distant), view_.edge(distant + (kTilesPerCut * kTile)));
    if (cut != crossing_.cut()) {
      known_.clear();
    }
    crossing_.set_own(cut, edges.data(), kTile);
  }
  const auto [entry, is_new] = known_.try_emplace((2 * first_start) + (count / kTile));
  lent_ = &entry->second;
  crossing_.swap_others(*lent_);
  if (is_new) {
    for (Index start = 0; start < count; ++start) {
      edges[start] = view_.edge(first_start + start);
    }
    crossing_.set_others(edges.data(), count);
  }
}

void DistantScanner::scan(Index tile, Index patch, Patch &cost) {
  turn_to(tile, patch * kTile, kTile);
  crossing_.costs(values_);
  std::copy_n(values_.line(0), kTile, cost.begin());
}

const TileValues &DistantScanner::bases(Index tile, Index start) {
  turn_to(tile, start, 1);
  crossing_.bases(values_);
  return *values_.line(0);
}

const TileValues &DistantScanner::floors(Index tile, Index start) {
  turn_to(tile, start, 1);
  crossing_.floors(values_);
  return *values_.line(0);
}

} // namespace exactseg
