// Sums over the far field: at an edge e, the sum over its partners e' of value(e') w(e', e).
#pragma once

#include <functional>
#include <unordered_map>
#include <utility>
#include <vector>

#include "far/crossing.hpp"
#include "far/far_field.hpp"

namespace exactseg {

// value(lane, i) = exp(score[i]) * mantissas(lane, i) * 2^exponents[lane], at a leaf's edges.
struct LeafValues {
  std::vector<double> scores;
  Panel mantissas;
  std::vector<Index> exponents;

  void reset(Index lanes, Index count) {
    scores.assign(count, -kInfinity);
    mantissas.reset(lanes, count);
    exponents.assign(lanes, 0);
  }
  // Multiplies all by exp(log_factor). What the scores round off goes into the mantissas.
  void shift(double log_factor);
};

// One side's values, which `read` writes into LeafValues that have been reset.
struct EdgeValues {
  Index lanes = 1;
  Span edges; // all others are 0
  std::function<void(Span edges, LeafValues &)> read;
};

// Part of a distribution over blocks: P(s, t) = sum over lanes of opening(s) w(s, t) closing(t).
struct FarTerm {
  EdgeValues opening;
  EdgeValues closing;
};

// value(line, k) = exp(scale) * values(line, k) * 2^exponents[line % lanes], on a skeleton.
// The scale is only ever subtracted from one near it, so it may be as large as it likes.
struct Scaled {
  double scale = -kInfinity;
  std::vector<Index> exponents;
  Panel values;

  [[nodiscard]] bool is_zero() const { return scale == -kInfinity; }
  // Adds exp(shift) * other, from its entry `from` on, to the entries from `to` on.
  void add(const Scaled &other, double shift, Index from, Index to, Index count);
  void reset(Index lanes, Index lines, Index count);
  // What a product of one entry from each stands for, times exp(shift).
  [[nodiscard]] double unit_with(const Scaled &other, Index lane, double shift) const;
};

// Brings the largest entry of each lane's first line near 1.
void normalise(Scaled &scaled);

// The values of one side, gathered onto its skeletons when they are first asked for:
//   sum over a node's edges e of value(e) w(e, :) = sum_k charge(k) v(edges[k], :).
class Charges {
public:
  Charges(const FarField &field, Side side, EdgeValues values)
      : field_(field), side_(side), values_(std::move(values)) {}

  // Valid until the next call.
  const Scaled &of(const Node &node);
  // value(e) exp(-offset(e)) at all of a leaf's edges.
  void read_leaf(Index leaf, Scaled &out);
  [[nodiscard]] Index lanes() const { return values_.lanes; }

private:
  const FarField &field_;
  Side side_;
  EdgeValues values_;
  std::unordered_map<Index, std::pair<Index, Scaled>> known_; // with the node's number
  Scaled zero_;
  LeafValues leaf_;
  Panel scratch_;
};

// Sets the crossing's own edges for the rectangles of a node.
void turn_to(const FarField &field, Side side, const Node &own, Crossing &crossing);

// After that, weights(j, k) = exp(-shift) times the scaled weight between the other node's edge j
// and the own node's edge k. Returns the shift, and leaves the crossing set to these edges.
double weigh_rectangle(const FarField &field, Side side, const Node &own, const Node &other,
                       Crossing &crossing, Panel &weights);

// From sums at a node's skeleton to those at its candidates.
void interpolate_down(const Skeleton &skeleton, const Scaled &sums, Scaled &out, Panel &scratch);
// Adds the part of those that belongs to one child to that child's sums.
void add_to_child(const FarField &field, Side side, const Node &child, const Scaled &candidates,
                  Scaled &sums);

// A leaf's sums need the values at its partners alone, so a recursion can feed on its own results.
// Leaves are cheapest in order.
class FarSums {
public:
  FarSums(const FarField &field, Side side, EdgeValues others);

  // Valid until the next call. The scores are -inf where nothing is summed.
  const LeafValues &at(Index leaf);

private:
  struct Ancestor {
    Index number = -1;
    Scaled candidates;
  };

  const Scaled &at_candidates(const Node &node);

  const FarField &field_;
  Side side_;
  Charges charges_;
  Crossing crossing_;
  std::vector<Ancestor> path_;
  Panel weights_;
  Scaled sums_;
  Scaled term_;
  Index leaf_ = -1;
  LeafValues result_;
};

} // namespace exactseg
