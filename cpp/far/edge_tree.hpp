// The starts, or the ends, in a binary tree whose every node has a skeleton: a few of its edges
// whose weights give those of all others, against every edge that is far enough away.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "far/panel.hpp"
#include "model/range_costs.hpp"
#include "support/highest_bit.hpp"
#include "support/monitor.hpp"

namespace exactseg {

// Leaf i has the sites 128 i .. 128 i + 127, and the blocks that start or end with one of them.
constexpr Index kLeaf = 128;

// A node serves the edges that are at least this many times its own width away.
constexpr Index kSeparation = 2;

constexpr Index leaf_count(Index size) { return (size + kLeaf - 1) / kLeaf; }

// first .. stop - 1
struct Span {
  Index first = 0;
  Index stop = 0;

  [[nodiscard]] Index count() const { return stop - first; }
  [[nodiscard]] bool is_empty() const { return stop <= first; }
  [[nodiscard]] bool holds(Index i) const { return first <= i && i < stop; }
};

struct Node {
  Index level = 0;
  Index number = 0;

  [[nodiscard]] Index width() const { return power_of_two_index(level); }
  [[nodiscard]] Span leaves() const { return {number * width(), (number + 1) * width()}; }
  [[nodiscard]] Node child(Index which) const { return {level - 1, (2 * number) + which}; }
  [[nodiscard]] Node parent() const { return {level + 1, number / 2}; }
  [[nodiscard]] Index key() const { return (number * 64) + level; }
};

// The lowest node that has all these leaves.
inline Node root_of(Index leaves) {
  Node root;
  while (root.width() < leaves) {
    ++root.level;
  }
  return root;
}

// A value for each node over that many leaves.
template <typename T> class PerNode {
public:
  explicit PerNode(Index leaves) : width_(root_of(leaves).width()), values_(2 * width_) {}
  T &operator[](const Node &node) { return values_[(width_ / node.width()) + node.number]; }
  const T &operator[](const Node &node) const {
    return values_[(width_ / node.width()) + node.number];
  }

private:
  Index width_;
  std::vector<T> values_;
};

enum class Side : std::uint8_t { starts, ends };

constexpr Side opposite(Side side) { return side == Side::starts ? Side::ends : Side::starts; }

// The edges of these leaves.
inline Span edges_of(Side side, const Span &leaves, Index size) {
  const Index shift = side == Side::ends ? 1 : 0;
  return {(leaves.first * kLeaf) + shift, std::min(leaves.stop * kLeaf, size) + shift};
}

// Half way across the least gap between a node and its partners.
inline Index cut_beside(Side side, const Node &node) {
  const Index half_gap = kSeparation * node.width() * kLeaf / 2;
  return side == Side::starts ? (node.leaves().stop * kLeaf) + half_gap
                              : (node.leaves().first * kLeaf) - half_gap;
}

// A node's candidates are a leaf's edges, or the skeletons of its children end to end. With the
// scaled weights v(e, :) = exp(offset(e)) w(e, :), each in its own node's offsets,
//   v(candidate order[i], :) = exp(shift of its child) * u(i), where
//   u(k) = gains[k] v(edges[k], :)                          for k below the rank,
//   u(rank + j) = sum_k coefficients(k, j) v(edges[k], :)   for the rest.
struct Skeleton {
  std::vector<Index> edges; // none if the node has no skeleton
  std::vector<double> offsets;
  std::vector<std::uint16_t> order;
  std::vector<double> gains;
  std::vector<double> coefficients; // [k][j], then a Row of zeros
  std::array<double, 2> shifts{};
  std::vector<double> leaf_offsets; // of all a leaf's edges

  [[nodiscard]] Index rank() const { return length(edges); }
  [[nodiscard]] Index candidates() const { return length(order); }
  // From values at the candidates to charges on the skeleton, line by line. And the transpose.
  void gather(const Panel &at_candidates, Panel &out, Panel &scratch) const;
  void spread(const Panel &at_skeleton, Panel &out, Panel &scratch) const;
};

using EdgeTree = PerNode<Skeleton>;

struct TreeRequest {
  const RangeCosts &ranges;
  Index size;
  Side side;
  const std::vector<Span> &partners; // per leaf, the leaves of the other side that it must serve
  const std::vector<Index> &stretch; // per leaf, the sites from its oldest partner to its latest
  double tolerance_per_site;         // of a block, for the relative error of its weight
};

// A node gets no skeleton where that would not pay, or where its check fails. Nor do its ancestors.
EdgeTree build_tree(const TreeRequest &request, Monitor &monitor);

} // namespace exactseg
