// Draws a block's start from the far field: first a node, then one of its children, and so on.
#pragma once

#include <unordered_map>
#include <vector>

#include "far/crossing.hpp"
#include "far/far_sums.hpp"
#include "recursion/walk_back.hpp"

namespace exactseg {

class FarDraw {
public:
  explicit FarDraw(const FarField &field) : field_(field), crossing_(field.ranges()) {}

  // Takes up the blocks that end at `end`, with the weights value(s) w(s, end) in one lane of the
  // charges. Returns the log of their total, less `reference`.
  double weigh(Charges &charges, Index lane, Index end, double reference);
  Index draw(Random &random);

private:
  double log_weight(const Node &node);
  void weigh_edges(const Scaled &values, const std::vector<Index> &edges,
                   const std::vector<double> &offsets, const Node &node);

  const FarField &field_;
  Crossing crossing_;
  Charges *charges_ = nullptr;
  Index lane_ = 0;
  Index end_ = 0;
  double reference_ = 0.0;
  std::vector<Node> nodes_; // the end's rectangles
  std::vector<double> cumulative_;
  std::unordered_map<Index, double> log_weights_;                // by node
  std::unordered_map<Index, std::vector<double>> within_leaves_; // cumulative
  Panel costs_;
  std::vector<double> terms_;
  double log_unit_ = 0.0; // of the terms
};

} // namespace exactseg
