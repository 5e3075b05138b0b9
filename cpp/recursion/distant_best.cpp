#include "recursion/distant_best.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "recursion/tile_scan.hpp"

namespace exactseg {

DistantBest::DistantBest(const BlockCost &cost, Index lanes, Scores scores, double margin,
                         Monitor &monitor)
    : distant_(shortcuts_of(cost).view), view_(shortcuts_of(cost).view), crossing_(*view_.ranges),
      min_size_(cost.min_size()), lanes_(lanes), scores_(std::move(scores)), margin_(margin),
      monitor_(monitor), winners_(lanes, -1) {}

void DistantBest::raise(Index tile, const Span &patches, TileValues *best, Index *oldest) {
  tile_ = tile;
  patches_ = patches;
  oldest_ = oldest;
  best_ = best;
  tried_first_.clear();
  for (const Index patch : winners_) {
    if (patches.holds(patch) && std::count(tried_first_.begin(), tried_first_.end(), patch) == 0) {
      tried_first_.push_back(patch);
    }
  }
  for (const Index patch : tried_first_) {
    visit(patch, 0.0);
  }
  runs_.clear();
  for (Index stop = patches.stop; stop > patches.first; stop = runs_.back().leaves().first) {
    Node run{0, stop - 1};
    while (run.number % 2 == 1 && run.leaves().first > patches.first &&
           split_for(run.parent()) <= distant_patches(tile)) {
      run = run.parent();
    }
    runs_.push_back(run);
    search(run);
  }
  for (auto run = runs_.rbegin(); margin_ > 0.0 && run != runs_.rend(); ++run) {
    if (find_oldest_rival(*run)) {
      return;
    }
  }
}

// The slack covers the rounding in which range costs differ from scanned ones.
bool DistantBest::is_rival(Index lane, const TileValues &values, double margin) const {
  const Row best = best_[lane];
  const Row slack = multiply_add(larger(best, 0.0 - best), 1e-12, margin + 1e-6);
  return max_of((Row(values) + slack) - best) >= 0.0;
}

bool DistantBest::may_hold_rival(const Node &run, double margin) {
  if (run.leaves().stop <= patches_.first) {
    return false;
  }
  const std::vector<double> &height = heights(run);
  const Row rest = distant_.bases(tile_, split_for(run) * kTile);
  for (Index lane = 0; lane < lanes_; ++lane) {
    TileValues bound;
    (height[lane] - rest).store(bound);
    if (height[lane] > kLowestScore && is_rival(lane, bound, margin)) {
      return true;
    }
  }
  return false;
}

void DistantBest::search(const Node &run) { // NOLINT(misc-no-recursion): as deep as the tree
  const auto is_inside = [&](Index patch) { return run.leaves().holds(patch); };
  const bool holds_winner = std::any_of(tried_first_.begin(), tried_first_.end(), is_inside);
  const bool is_open = holds_winner || may_hold_rival(run, 0.0);
  if (is_open && run.level > 0) {
    search(run.child(1));
    search(run.child(0));
  } else if (is_open && !holds_winner) {
    visit(run.number, 0.0);
  }
}

// Within a wide margin nearly every start is a rival, so it stops at the first that it finds.
bool DistantBest::find_oldest_rival(const Node &run) { // NOLINT(misc-no-recursion): as above
  if (!may_hold_rival(run, margin_)) {
    return false;
  }
  if (run.level > 0) {
    return find_oldest_rival(run.child(0)) || find_oldest_rival(run.child(1));
  }
  visit(run.number, margin_);
  return *std::max_element(oldest_, oldest_ + lanes_) <= run.number;
}

void DistantBest::step() {
  if (++steps_ % kPatchesPerCheck == 0) {
    monitor_.check();
  }
}

void DistantBest::visit(Index patch, double margin) {
  step();
  distant_.scan(tile_, patch, cost_);
  forbid_short_blocks(tile_, patch, min_size_, cost_);
  for (Index lane = 0; lane < lanes_; ++lane) {
    TileValues values;
    best_of_patch(scores_(lane, patch), cost_, -kInfinity).store(values);
    if (is_rival(lane, values, margin)) {
      oldest_[lane] = std::min(oldest_[lane], patch);
      winners_[lane] = values.back() > best_[lane].back() ? patch : winners_[lane];
      larger(values, best_[lane]).store(best_[lane]);
    }
  }
}

const std::vector<double> &DistantBest::heights(const Node &run) {
  std::vector<double> &height = heights_[run.key()];
  if (!height.empty()) {
    return height;
  }
  height.assign(lanes_, -kInfinity);
  const Span patches = run.leaves();
  const Index split = view_.edge(split_for(run) * kTile);
  const Index cut = cut_between(view_.edge(patches.stop * kTile), split);
  for (Index patch = patches.first; patch < patches.stop; ++patch) {
    step();
    std::array<Index, kTile> starts{};
    for (Index start = 0; start < kTile; ++start) {
      starts[start] = view_.edge((patch * kTile) + start);
    }
    crossing_.set_own(cut, starts.data(), kTile);
    if (patch == patches.first) {
      crossing_.set_others(&split, 1);
    }
    crossing_.floors(floors_);
    const Row floor = larger(*floors_.line(0), -1e300); // so that no score is NaN
    for (Index lane = 0; lane < lanes_; ++lane) {
      height[lane] = std::max(height[lane], max_of(Row(scores_(lane, patch)) - floor));
    }
  }
  return height;
}

} // namespace exactseg
