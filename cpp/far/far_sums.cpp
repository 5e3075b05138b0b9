#include "far/far_sums.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "support/exponential.hpp"
#include "support/log_value.hpp"

namespace exactseg {
namespace {

constexpr Index kLowLevels = 2;
constexpr Index kLowPlaces = 256;
constexpr Index kNoExponent = std::numeric_limits<Index>::min() / 4; // of a lane of zeros

} // namespace

void LeafValues::shift(double log_factor) {
  for (Index group = 0; group < mantissas.groups(); ++group) {
    TileValues rounding{};
    for (Index i = group * kTile; i < std::min(length(scores), (group + 1) * kTile); ++i) {
      if (scores[i] > -kInfinity) {
        const LogValue sum = exact_sum(scores[i], log_factor);
        scores[i] = sum.rounded;
        rounding[i % kTile] = sum.correction;
      }
    }
    const Row factor = exponential(rounding);
    for (Index lane = 0; lane < mantissas.lines(); ++lane) {
      (factor * mantissas.line(lane)[group]).store(mantissas.line(lane)[group]);
    }
  }
}

void normalise(Scaled &scaled) {
  for (Index lane = 0; lane < length(scaled.exponents); ++lane) {
    Row largest = 0.0;
    for (Index group = 0; group < scaled.values.groups(); ++group) {
      const Row values = scaled.values.line(lane)[group];
      largest = larger(largest, larger(values, 0.0 - values));
    }
    const double top = max_of(largest);
    const Index shift = top > 0.0 ? std::max(std::ilogb(top), -1000) : 0;
    for (Index line = lane; line < scaled.values.lines(); line += length(scaled.exponents)) {
      scaled.values.scale(line, power_of_two(-shift));
    }
    scaled.exponents[lane] = top > 0.0 ? scaled.exponents[lane] + shift : kNoExponent;
  }
}

void Scaled::reset(Index lanes, Index lines, Index count) {
  scale = -kInfinity;
  exponents.assign(lanes, kNoExponent);
  values.reset(lines, count);
}

void Scaled::add(const Scaled &other, double shift, Index from, Index to, Index count) {
  if (other.is_zero()) {
    return;
  }
  if (is_zero()) {
    scale = other.scale + shift;
  }
  const double gap = (other.scale - scale) + shift;
  const double whole = std::round(gap / kLog2);
  const double rest = std::exp(std::clamp(gap - (whole * kLog2), -1.0, 1.0));
  const Index lanes = length(exponents);
  for (Index lane = 0; lane < lanes; ++lane) {
    if (other.exponents[lane] == kNoExponent) {
      continue;
    }
    const Index incoming = other.exponents[lane] + static_cast<Index>(whole);
    const Index exponent = std::max(exponents[lane], incoming);
    const double factor = rest * power_of_two(incoming - exponent);
    for (Index line = lane; line < values.lines(); line += lanes) {
      if (exponent > exponents[lane]) {
        values.scale(line, power_of_two(exponents[lane] - exponent));
      }
      const double *source = other.values.numbers(line) + from;
      double *target = values.numbers(line) + to;
      for (Index k = 0; k < count; ++k) {
        target[k] += factor * source[k];
      }
    }
    exponents[lane] = exponent;
  }
}

double Scaled::unit_with(const Scaled &other, Index lane, double shift) const {
  const auto exponent = static_cast<double>(exponents[lane] + other.exponents[lane]);
  return std::exp(std::min(((scale + other.scale) + shift) + (kLog2 * exponent), kLargestExponent));
}

void Charges::read_leaf(Index leaf, Scaled &out) {
  const Span edges = field_.edges(side_, {0, leaf});
  const std::vector<double> &offsets = field_.skeleton(side_, {0, leaf}).leaf_offsets;
  leaf_.reset(lanes(), edges.count());
  values_.read(edges, leaf_);
  out.scale = -kInfinity;
  for (Index i = 0; i < edges.count(); ++i) {
    out.scale = std::max(out.scale, leaf_.scores[i] - offsets[i]);
  }
  out.values = leaf_.mantissas;
  out.exponents = leaf_.exponents;
  for (Index group = 0; group < out.values.groups() && !out.is_zero(); ++group) {
    TileValues exponent{};
    for (Index i = group * kTile; i < std::min(edges.count(), (group + 1) * kTile); ++i) {
      exponent[i % kTile] = (leaf_.scores[i] - out.scale) - offsets[i];
    }
    const Row factor = exponential(exponent);
    for (Index lane = 0; lane < lanes(); ++lane) {
      (factor * out.values.line(lane)[group]).store(out.values.line(lane)[group]);
    }
  }
  normalise(out);
}

const Scaled &Charges::of(const Node &node) { // NOLINT(misc-no-recursion): as deep as the tree
  const Span edges = field_.edges(side_, node);
  if (edges.stop <= values_.edges.first || edges.first >= values_.edges.stop || edges.is_empty()) {
    return zero_;
  }
  // The low nodes are many and cheap, so they take turns in a few places.
  const Node place = {node.level, node.level < kLowLevels ? node.number % kLowPlaces : node.number};
  auto &[number, charges] = known_[place.key()];
  if (number == node.number && !charges.exponents.empty()) {
    return charges;
  }
  number = node.number;
  const Skeleton &skeleton = field_.skeleton(side_, node);
  Scaled candidates;
  if (node.level == 0) {
    read_leaf(node.number, candidates);
  } else {
    candidates.reset(lanes(), lanes(), skeleton.candidates());
    Index first = 0;
    for (Index which = 0; which < 2; ++which) {
      const Index rank = field_.skeleton(side_, node.child(which)).rank();
      candidates.add(of(node.child(which)), skeleton.shifts[which], 0, first, rank);
      first += rank;
    }
  }
  charges.scale = candidates.scale;
  charges.exponents = std::move(candidates.exponents);
  skeleton.gather(candidates.values, charges.values, scratch_);
  normalise(charges);
  return charges;
}

void turn_to(const FarField &field, Side side, const Node &own, Crossing &crossing) {
  const Skeleton &skeleton = field.skeleton(side, own);
  if (!field.rectangles(side, own).empty()) {
    crossing.set_own(cut_beside(side, own), skeleton.edges.data(), skeleton.rank());
  }
}

double weigh_rectangle(const FarField &field, Side side, const Node &own, const Node &other,
                       Crossing &crossing, Panel &weights) {
  const Skeleton &rows = field.skeleton(side, own);
  const Skeleton &columns = field.skeleton(opposite(side), other);
  crossing.set_others(columns.edges.data(), columns.rank());
  crossing.costs(weights);
  const double shift = (rows.offsets[0] - weights.at(0, 0)) + columns.offsets[0];
  for (Index group = 0; group < weights.groups(); ++group) {
    TileValues offsets;
    for (Index k = 0; k < kTile; ++k) {
      const Index row = (group * kTile) + k;
      offsets[k] = row < rows.rank() ? rows.offsets[row] : -kInfinity;
    }
    for (Index j = 0; j < columns.rank(); ++j) {
      TileValues &values = weights.line(j)[group];
      exponential((Row(offsets) - values) + (columns.offsets[j] - shift)).store(values);
    }
  }
  return shift;
}

void interpolate_down(const Skeleton &skeleton, const Scaled &sums, Scaled &out, Panel &scratch) {
  out.scale = sums.scale;
  if (!sums.is_zero()) {
    out.exponents = sums.exponents;
    skeleton.spread(sums.values, out.values, scratch);
  }
}

void add_to_child(const FarField &field, Side side, const Node &child, const Scaled &candidates,
                  Scaled &sums) {
  const Index which = child.number % 2;
  const Index first = which * field.skeleton(side, child.parent().child(0)).rank();
  sums.add(candidates, field.skeleton(side, child.parent()).shifts[which], first, 0,
           field.skeleton(side, child).rank());
}

FarSums::FarSums(const FarField &field, Side side, EdgeValues others)
    : field_(field), side_(side), charges_(field, opposite(side), std::move(others)),
      crossing_(field.ranges()), path_(root_of(field.leaves()).level + 1) {}

const Scaled &FarSums::at_candidates(const Node &node) { // NOLINT(misc-no-recursion): as above
  Ancestor &ancestor = path_[node.level];
  if (ancestor.number == node.number) {
    return ancestor.candidates;
  }
  ancestor.number = node.number;
  ancestor.candidates.scale = -kInfinity;
  const Skeleton &skeleton = field_.skeleton(side_, node);
  if (skeleton.edges.empty()) {
    return ancestor.candidates;
  }
  const Index lanes = charges_.lanes();
  const Scaled &inherited = at_candidates(node.parent()); // the root has no skeleton
  sums_.reset(lanes, lanes, skeleton.rank());
  add_to_child(field_, side_, node, inherited, sums_);
  turn_to(field_, side_, node, crossing_);
  for (const Node &other : field_.rectangles(side_, node)) {
    const Scaled &charges = charges_.of(other);
    if (!charges.is_zero()) {
      const double shift = weigh_rectangle(field_, side_, node, other, crossing_, weights_);
      term_.scale = charges.scale;
      term_.exponents = charges.exponents;
      term_.values.reset(lanes, skeleton.rank());
      add_product(charges.values, weights_.view(), term_.values);
      normalise(term_);
      sums_.add(term_, shift, 0, 0, skeleton.rank());
    }
  }
  normalise(sums_);
  interpolate_down(skeleton, sums_, ancestor.candidates, weights_);
  return ancestor.candidates;
}

const LeafValues &FarSums::at(Index leaf) {
  if (leaf == leaf_) {
    return result_;
  }
  leaf_ = leaf;
  const Index count = field_.edges(side_, {0, leaf}).count();
  const Scaled &sums = at_candidates({0, leaf});
  result_.reset(charges_.lanes(), count);
  if (sums.is_zero()) {
    return result_;
  }
  const std::vector<double> &offsets = field_.skeleton(side_, {0, leaf}).leaf_offsets;
  std::transform(offsets.begin(), offsets.end(), result_.scores.begin(), std::negate<>());
  result_.mantissas = sums.values;
  result_.exponents = sums.exponents;
  result_.shift(sums.scale);
  return result_;
}

} // namespace exactseg
