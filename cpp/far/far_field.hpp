// The weights of long blocks as a hierarchical matrix. It depends on no tilt and no direction, so
// every pass and every question shares it.
#pragma once

#include <memory>
#include <vector>

#include "far/edge_tree.hpp"

namespace exactseg {

// A band of pairs of leaves, tiled by rectangles of a node of starts and a node of ends.
class FarField {
public:
  // `oldest` increases, and gives per leaf of ends the oldest leaf of starts that is worth having.
  // The log weight of no partition is to move by more than `error`, rounding aside.
  FarField(const RangeCosts &ranges, Index size, Index min_size, std::vector<Index> oldest,
           double error, Monitor &monitor);

  [[nodiscard]] bool is_empty() const { return is_empty_; }
  [[nodiscard]] const RangeCosts &ranges() const { return ranges_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index leaves() const { return leaf_count(size_); }
  [[nodiscard]] double error() const { return error_; }

  // The leaves of the other side that the band pairs with this one.
  [[nodiscard]] const Span &partners(Side side, Index leaf) const {
    return of(side).partners[leaf];
  }
  // The nodes of the other side that form a rectangle with this one.
  [[nodiscard]] const std::vector<Node> &rectangles(Side side, const Node &node) const {
    return of(side).rectangles[node];
  }
  [[nodiscard]] const Skeleton &skeleton(Side side, const Node &node) const {
    return of(side).tree[node];
  }
  [[nodiscard]] Span edges(Side side, const Node &node) const {
    return edges_of(side, node.leaves(), size_);
  }

private:
  struct OneSide {
    explicit OneSide(Index leaves) : partners(leaves), tree(leaves), rectangles(leaves) {}
    std::vector<Span> partners;
    EdgeTree tree;
    PerNode<std::vector<Node>> rectangles;
  };

  [[nodiscard]] const OneSide &of(Side side) const {
    return side == Side::starts ? starts_ : ends_;
  }
  void keep_runs_that_pay(const std::vector<double> &work);
  template <typename Visit> void tile(Node starts, Node ends, const Visit &visit) const;

  const RangeCosts &ranges_;
  Index size_;
  double error_;
  bool is_empty_ = true;
  OneSide starts_;
  OneSide ends_;
};

} // namespace exactseg
