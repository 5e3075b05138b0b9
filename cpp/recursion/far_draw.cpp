#include "recursion/far_draw.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/exponential.hpp"

namespace exactseg {

double FarDraw::weigh(Charges &charges, Index lane, Index end, double reference) {
  charges_ = &charges;
  lane_ = lane;
  end_ = end;
  reference_ = reference;
  log_weights_.clear();
  within_leaves_.clear();
  nodes_.clear();
  cumulative_.clear();
  double highest = -kInfinity;
  for (Node own{0, (end - 1) / kLeaf}; own.width() < field_.leaves(); own = own.parent()) {
    for (const Node &node : field_.rectangles(Side::ends, own)) {
      nodes_.push_back(node);
      highest = std::max(highest, log_weight(node));
    }
  }
  if (highest == -kInfinity) {
    return highest;
  }
  double total = 0.0;
  for (const Node &node : nodes_) {
    cumulative_.push_back(total += std::exp(log_weight(node) - highest));
  }
  return highest + std::log(total);
}

Index FarDraw::draw(Random &random) {
  Node node = nodes_[draw_index(cumulative_.data(), length(cumulative_), random)];
  while (node.level > 0) {
    const double odds = std::exp(log_weight(node.child(1)) - log_weight(node.child(0)));
    node = node.child(uniform(random) * (1.0 + odds) < 1.0 ? 0 : 1);
  }
  const Span starts = field_.edges(Side::starts, node);
  std::vector<double> &cumulative = within_leaves_[node.number];
  if (cumulative.empty()) {
    std::vector<Index> edges(starts.count());
    std::iota(edges.begin(), edges.end(), starts.first);
    Scaled values;
    charges_->read_leaf(node.number, values);
    weigh_edges(values, edges, field_.skeleton(Side::starts, node).leaf_offsets, node);
    std::partial_sum(terms_.begin(), terms_.end(), std::back_inserter(cumulative));
  }
  return starts.first + draw_index(cumulative.data(), starts.count(), random);
}

double FarDraw::log_weight(const Node &node) {
  const auto [entry, is_new] = log_weights_.try_emplace(node.key(), -kInfinity);
  if (const Scaled &charges = charges_->of(node); is_new && !charges.is_zero()) {
    const Skeleton &skeleton = field_.skeleton(Side::starts, node);
    weigh_edges(charges, skeleton.edges, skeleton.offsets, node);
    const double total = std::accumulate(terms_.begin(), terms_.end(), 0.0);
    entry->second = total > 0.0 ? log_unit_ + std::log(total) : -kInfinity;
  }
  return entry->second;
}

void FarDraw::weigh_edges(const Scaled &values, const std::vector<Index> &edges,
                          const std::vector<double> &offsets, const Node &node) {
  crossing_.set_own(cut_between(node.leaves().stop * kLeaf, end_), edges.data(), length(edges));
  crossing_.set_others(&end_, 1);
  crossing_.costs(costs_);
  const double shift = offsets[0] - costs_.at(0, 0);
  terms_.resize(edges.size());
  for (Index k = 0; k < length(edges); ++k) {
    terms_[k] = values.values.at(lane_, k) * std::exp((offsets[k] - costs_.at(0, k)) - shift);
  }
  log_unit_ = ((values.scale - reference_) + shift) +
              (kLog2 * static_cast<double>(values.exponents[lane_]));
}

} // namespace exactseg
