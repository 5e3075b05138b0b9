#include "far/far_field.hpp"

#include <algorithm>
#include <utility>

namespace exactseg {
namespace {

// Building and using a leaf's skeletons costs about as much as this many pairs of leaves.
constexpr double kLeafWork = 4.0;
// A pair of a rectangle's skeletons costs this many pairs of a direct sum.
constexpr double kPairWork = 2.0;

} // namespace

FarField::FarField(const RangeCosts &ranges, Index size, Index min_size, std::vector<Index> oldest,
                   double error, Monitor &monitor)
    : ranges_(ranges), size_(size), error_(error), starts_(leaves()), ends_(leaves()) {
  const Index gap = std::max(kSeparation, leaf_count(min_size));
  for (Index leaf = 0; leaf < leaves(); ++leaf) {
    ends_.partners[leaf] = {std::min(oldest[leaf], leaf - gap), leaf - gap};
    if (leaf < gap) {
      ends_.partners[leaf] = {};
    }
  }
  keep_runs_that_pay(std::vector<double>(leaves(), kLeafWork));
  if (is_empty_) {
    return;
  }

  // A block's weight passes through each level of both trees, and the blocks add up to the series.
  const Node root = root_of(leaves());
  const double per_site = error / static_cast<double>(2 * (root.level + 1) * size);
  std::vector<Index> stretch(leaves());
  for (Index leaf = 0; leaf < leaves(); ++leaf) {
    stretch[leaf] = (starts_.partners[leaf].count() + ends_.partners[leaf].count()) * kLeaf;
  }
  monitor.expect(2.0);
  monitor.run(2, [&](Index task) {
    OneSide &side = task == 0 ? starts_ : ends_;
    side.tree = build_tree(
        {ranges, size, task == 0 ? Side::starts : Side::ends, side.partners, stretch, per_site},
        monitor);
  });

  std::vector<double> work(leaves());
  tile(root, root, [&](const Node &starts, const Node &ends) {
    const auto pairs = static_cast<double>(starts_.tree[starts].rank() * ends_.tree[ends].rank());
    work[ends.leaves().first] += pairs > 0.0 ? kPairWork * pairs / (kLeaf * kLeaf) : kInfinity;
  });
  keep_runs_that_pay(work);
  tile(root, root, [&](const Node &starts, const Node &ends) {
    starts_.rectangles[starts].push_back(ends);
    ends_.rectangles[ends].push_back(starts);
  });
}

// Leaves of ends that follow each other with partners form a run, which stays or goes as a whole.
void FarField::keep_runs_that_pay(const std::vector<double> &work) {
  std::vector<Span> &band = ends_.partners;
  is_empty_ = true;
  for (Index first = 0; first < leaves();) {
    Index stop = first;
    double saved = 0.0;
    for (; stop < leaves() && !band[stop].is_empty(); ++stop) {
      saved += static_cast<double>(band[stop].count()) - work[stop];
    }
    is_empty_ = is_empty_ && saved <= 0.0;
    for (; first < stop && saved <= 0.0; ++first) {
      band[first].first = band[first].stop;
    }
    first = stop + 1;
  }
  Span ends;
  for (Index leaf = 0; leaf < leaves(); ++leaf) {
    while (ends.first < leaves() && band[ends.first].stop <= leaf) {
      ++ends.first;
    }
    while (ends.stop < leaves() && band[ends.stop].first <= leaf) {
      ++ends.stop;
    }
    starts_.partners[leaf] = {ends.first, std::max(ends.first, ends.stop)};
  }
}

// Calls visit(starts, ends) for the largest rectangles that lie in the band, are far enough
// apart, and have skeletons or are leaves.
template <typename Visit>
void FarField::tile(Node starts, Node ends, const Visit &visit) const { // NOLINT(misc-no-recursion)
  const Span rows = starts.leaves();
  const Span columns = ends.leaves();
  if (columns.first >= leaves()) {
    return;
  }
  const Span &first = ends_.partners[columns.first];
  const Span &last = ends_.partners[std::min(columns.stop, leaves()) - 1];
  if (rows.stop <= first.first || rows.first >= last.stop) {
    return;
  }
  bool splits_starts = true;
  if (columns.first - rows.stop < kSeparation * std::max(rows.count(), columns.count())) {
    splits_starts = starts.level >= ends.level;
  } else if (starts.level > 0 && (starts_.tree[starts].edges.empty() || rows.first < first.first ||
                                  rows.stop > last.stop)) {
    splits_starts = true;
  } else if (ends.level > 0 && (ends_.tree[ends].edges.empty() || rows.first < last.first ||
                                rows.stop > first.stop)) {
    splits_starts = false;
  } else {
    visit(starts, ends);
    return;
  }
  for (Index which = 0; which < 2; ++which) {
    tile(splits_starts ? starts.child(which) : starts, splits_starts ? ends : ends.child(which),
         visit);
  }
}

} // namespace exactseg
