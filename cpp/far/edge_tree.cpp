#include "far/edge_tree.hpp"

#include <cmath>
#include <limits>
#include <numeric>
#include <random>
#include <utility>

#include "far/crossing.hpp"
#include "far/interpolation.hpp"
#include "support/exponential.hpp"

namespace exactseg {
namespace {

constexpr double kRoundings = 32.0;    // an error within so many of its entry's is rounding itself
constexpr double kMargin = 0.06;       // skeletons are fitted to this share of the tolerance
constexpr double kWidestRange = 250.0; // of a column's log weights, so that no sum underflows
constexpr double kSignalShare = 1e-4;
constexpr Index kCheckedColumns = 32;
constexpr Index kMostLeafRank = 96;
constexpr Index kMostRank = 400;
constexpr Index kMostCoefficients = 500'000'000;

class TreeBuilder {
public:
  // NOLINTNEXTLINE(bugprone-random-generator-seed): seeded per node, so that results repeat
  TreeBuilder(const TreeRequest &request, Monitor &monitor)
      : request_(request), monitor_(monitor), leaves_(leaf_count(request.size)), tree_(leaves_),
        crossing_(request.ranges), levels_(root_of(leaves_).level + 1) {}

  EdgeTree run() {
    visit(root_of(leaves_));
    return std::move(tree_);
  }

private:
  struct Ingredient {
    double centre;
    double factor;
  };
  struct Level {
    Index rank = 24;    // of its last skeleton
    Index failures = 0; // in a row
  };

  [[nodiscard]] bool looks_right() const { return request_.side == Side::starts; }

  // The nodes that lie among a node's partners come before it.
  void visit(const Node &node) { // NOLINT(misc-no-recursion): as deep as the tree
    if (node.leaves().first >= leaves_) {
      return;
    }
    if (node.level > 0) {
      visit(node.child(looks_right() ? 1 : 0));
      visit(node.child(looks_right() ? 0 : 1));
    } else {
      monitor_.advance(1.0 / static_cast<double>(leaves_));
    }
    if (choose_candidates(node)) {
      monitor_.check();
      build(node);
    }
  }

  bool choose_candidates(const Node &node) {
    const Span own = node.leaves();
    const Span &first = request_.partners[own.first];
    const Span &last = request_.partners[std::min(own.stop, leaves_) - 1];
    const Index gap = kSeparation * node.width();
    partners_ = looks_right() ? Span{std::max(last.first, own.stop + gap), first.stop}
                              : Span{last.first, std::min(first.stop, own.first - gap)};
    if (partners_.is_empty() || 2 * partners_.count() < node.width()) {
      return false;
    }
    candidates_.clear();
    if (node.level == 0) {
      const Span edges = edges_of(request_.side, own, request_.size);
      candidates_.resize(edges.count());
      std::iota(candidates_.begin(), candidates_.end(), edges.first);
      return true;
    }
    for (const Node &child : {node.child(0), node.child(1)}) {
      const std::vector<Index> &edges = tree_[child].edges;
      if (edges.empty() && child.leaves().first < leaves_) {
        return false;
      }
      candidates_.insert(candidates_.end(), edges.begin(), edges.end());
    }
    return true;
  }

  void build(const Node &node) {
    width_ = node.width() * kLeaf;
    border_ = (looks_right() ? node.leaves().stop : node.leaves().first) * kLeaf;
    far_edges_ = edges_of(opposite(request_.side), partners_, request_.size);
    stretch_ = static_cast<double>(request_.stretch[node.leaves().first]);
    random_.seed(node.key());
    crossing_.set_own(cut_beside(request_.side, node), candidates_.data(), length(candidates_));
    columns_.assign(1, edge_at(width_));
    crossing_.set_others(columns_.data(), 1);
    crossing_.joins(reference_);

    // A skeleton costs its rank squared per site, and saves the partners' number.
    const auto worthwhile = static_cast<Index>(1.5 * std::sqrt(far_edges_.count() + width_)) + 16;
    const Index most = std::min({worthwhile, kMostCoefficients / request_.size,
                                 node.level == 0 ? kMostLeafRank : kMostRank});
    Level &level = levels_[node.level];
    const bool is_hopeless = level.failures > 4 && level.failures % 8 != 0 && most <= level.rank;
    is_in_range_ = true;
    if (!is_hopeless && interpolate(std::min(most, level.rank), most)) {
      level = {length(interpolation_.skeleton()), 0};
      keep(node, interpolation_.skeleton());
      return;
    }
    level = {std::max(level.rank, most), level.failures + 1};
    if (node.level == 0) { // all of its edges will serve
      draw_columns(kCheckedColumns);
      if (is_in_range_ && weigh_columns(false)) {
        std::vector<Index> all(candidates_.size());
        std::iota(all.begin(), all.end(), 0);
        keep(node, all);
      }
    }
  }

  // Fits batches of columns until one that the skeleton has not seen is already within tolerance.
  bool interpolate(Index expected_rank, Index most) {
    interpolation_.reset(length(candidates_));
    columns_ = {edge_at(0), edge_at(far_edges_.count())};
    draw_columns((expected_rank / 2) + 8);
    for (Index batch = 0; weigh_columns(batch > 0); ++batch) {
      if (interpolation_.test(weights_, tolerances_) <= 1.0 && batch > 0) {
        return true;
      }
      if (!interpolation_.refine(kMargin, most)) {
        return false;
      }
      std::vector<Index> pivots;
      for (const Index column : interpolation_.pivot_columns()) {
        pivots.push_back(columns_[column]);
      }
      columns_.clear();
      draw_columns(std::max(kCheckedColumns, length(interpolation_.skeleton()) / 2));
      if (batch == 0) {
        add_outlying_columns(root_of(leaves_));
      } else {
        add_columns_near(pivots);
      }
    }
    return false;
  }

  [[nodiscard]] Index edge_at(Index depth) const {
    depth = std::clamp<Index>(depth, 0, far_edges_.count() - 1);
    return looks_right() ? far_edges_.first + depth : far_edges_.stop - 1 - depth;
  }

  double fraction() { return static_cast<double>(random_() - 1) / std::minstd_rand::max(); }

  // One from each stratum. Weights vary most near the node, and where a change ends the partners.
  void draw_columns(Index count) {
    const auto depth = static_cast<double>(far_edges_.count());
    const auto width = static_cast<double>(kSeparation * width_);
    const double octaves = std::log1p(depth / width);
    const Index last = count / 8;
    for (Index i = 0; i < count - last; ++i) {
      const double u = (static_cast<double>(i) + fraction()) / static_cast<double>(count - last);
      const double bent = u / (1.0 + ((1.0 - u) * octaves / 3.0));
      columns_.push_back(edge_at(static_cast<Index>(width * (std::exp(octaves * bent) - 1.0))));
    }
    for (Index i = 0; i < last; ++i) {
      const double u = (static_cast<double>(i) + fraction()) / static_cast<double>(last);
      columns_.push_back(edge_at(static_cast<Index>(depth - (depth * u * u * u / 2.0))));
    }
  }

  // A skeleton begins with its node's most unusual edges, which a random draw would miss.
  void add_outlying_columns(const Node &node) { // NOLINT(misc-no-recursion): as deep as the tree
    const Span leaves = node.leaves();
    if (leaves.stop <= partners_.first || leaves.first >= partners_.stop) {
      return;
    }
    const Index distance =
        looks_right() ? (leaves.first * kLeaf) - border_ : border_ - (leaves.stop * kLeaf);
    const bool is_remote = distance > 8 * width_;
    const std::vector<Index> &edges = tree_[node].edges;
    if (!edges.empty() && node.width() * kLeaf <= (is_remote ? 8 : 2) * distance) {
      for (Index k = 0; k < std::min<Index>(length(edges), is_remote ? 3 : 5); ++k) {
        columns_.push_back(std::clamp(edges[k], far_edges_.first, far_edges_.stop - 1));
      }
    } else if (node.level > 0 && (node.width() * kLeaf * 8 > distance || !is_remote)) {
      add_outlying_columns(node.child(0));
      add_outlying_columns(node.child(1));
    }
  }

  // Where a column was missed, its neighbours may be too.
  void add_columns_near(const std::vector<Index> &missed) {
    const Index each = std::max<Index>(1, kTile / std::max<Index>(1, length(missed)));
    for (const Index edge : missed) {
      for (Index i = 0; i < each; ++i) {
        const double reach = static_cast<double>(std::abs(edge - border_)) / 4.0;
        const auto step = static_cast<Index>(std::pow(reach, fraction()));
        columns_.push_back(std::clamp(edge + (fraction() < 0.5 ? step : -step), far_edges_.first,
                                      far_edges_.stop - 1));
      }
    }
  }

  // weights(column, candidate) = exp(reference(candidate) - join), with a largest entry of 1.
  bool weigh_columns(bool with_signals) {
    crossing_.set_others(columns_.data(), length(columns_));
    crossing_.joins(weights_);
    tolerances_.clear();
    const TileValues *reference = reference_.line(0);
    for (Index j = 0; j < weights_.lines(); ++j) {
      TileValues *values = weights_.line(j);
      const Index sites = std::abs(columns_[j] - border_);
      // Direct sums round each weight like the cost of the longest block around it.
      const double terms = request_.ranges.cancellation(sites + width_, std::abs(values[0][0]));
      const double rounding =
          std::numeric_limits<double>::epsilon() * std::max(kRoundings * terms, stretch_);
      tolerances_.push_back(rounding + (request_.tolerance_per_site * static_cast<double>(sites)));
      Row highest = -kInfinity;
      Row lowest = kInfinity;
      Row total = 0.0;
      for (Index group = 0; group < weights_.groups(); ++group) {
        const Row exponent = Row(reference[group]) - values[group];
        highest = larger(highest, exponent);
        lowest = smaller(lowest, exponent);
        total = total + exponent;
        exponent.store(values[group]);
      }
      const double top = max_of(highest);
      if (!std::isfinite(sum_of(total)) || top + max_of(0.0 - lowest) > kWidestRange) {
        is_in_range_ = false;
        return false;
      }
      for (Index group = 0; group < weights_.groups(); ++group) {
        exponential(Row(values[group]) - top).store(values[group]);
      }
      if (with_signals && j % 4 == 0) {
        mix_in_signals(j);
      }
    }
    return true;
  }

  // The moments need the weight times the signal's mean, its square and its variance too, if to
  // fewer digits. So the column is multiplied by 1 + share (u + u^2 + v), where u and v are random
  // sums of the mean's and the variance's coefficients, in units of the signal's own spread.
  void mix_in_signals(Index column) {
    const SignalShape shape = request_.ranges.shape();
    signals_.resize(shape.means() + shape.variances());
    for (Index group = 0; group < weights_.groups(); ++group) {
      crossing_.signals(group, column, signals_.data(), signals_.data() + shape.means());
      if (group == 0) {
        draw_mixture(shape, columns_[column]);
      }
      const auto mixed = [&](Index first, Index stop) {
        Row sum = 0.0;
        for (Index k = first; k < stop; ++k) {
          sum = multiply_add(Row(signals_[k]) - mixture_[k].centre, mixture_[k].factor, sum);
        }
        return sum;
      };
      const Row u = mixed(0, shape.means());
      const Row sum = multiply_add(u, u, u) + mixed(shape.means(), length(signals_));
      const Row mixed_in = where_positive(1.0 - (sum * sum * kSignalShare * kSignalShare), sum);
      TileValues &values = weights_.line(column)[group];
      (multiply_add(mixed_in, kSignalShare, 1.0) * values).store(values);
    }
  }

  void draw_mixture(const SignalShape &shape, Index edge) {
    const RangeCosts &ranges = request_.ranges;
    const double reach =
        (ranges.position(std::min(edge, request_.size - 1)) - ranges.position(crossing_.cut())) / 4;
    mixture_.resize(signals_.size());
    const auto draw = [&](Index first, Index terms, double factor) {
      for (Index k = first; k < first + terms; ++k, factor *= reach) {
        mixture_[k] = {signals_[k][0], factor * ((2.0 * fraction()) - 1.0)};
      }
    };
    for (Index c = 0; c < shape.channels; ++c) {
      const Index variance = shape.means() + (c * shape.square_terms());
      const double precision = signals_[variance][0] > 0.0 ? 1.0 / signals_[variance][0] : 0.0;
      draw(c * shape.terms, shape.terms, std::sqrt(precision));
      draw(variance, shape.square_terms(), precision);
    }
  }

  void keep(const Node &node, const std::vector<Index> &chosen) {
    Skeleton &skeleton = tree_[node];
    const Index count = length(candidates_);
    const Index rank = length(chosen);
    std::vector<double> offsets(count);
    for (Index i = 0; i < count; ++i) {
      offsets[i] = reference_.at(0, i) + crossing_.own_parts().at(0, i);
    }
    std::vector<double> gains;
    for (Index which = 0; which < 2 && node.level > 0; ++which) {
      const std::vector<double> &before = tree_[node.child(which)].offsets;
      skeleton.shifts[which] = before.empty() ? 0.0 : before[0] - offsets[length(gains)];
      for (const double offset : before) {
        gains.push_back(std::exp((offset - offsets[length(gains)]) - skeleton.shifts[which]));
      }
    }
    gains.resize(count, 1.0);

    skeleton.edges.resize(rank);
    skeleton.offsets.resize(rank);
    skeleton.gains.resize(rank);
    skeleton.order.reserve(count);
    std::vector<char> is_chosen(count);
    for (Index k = 0; k < rank; ++k) {
      skeleton.edges[k] = candidates_[chosen[k]];
      skeleton.offsets[k] = offsets[chosen[k]];
      skeleton.gains[k] = gains[chosen[k]];
      skeleton.order.push_back(static_cast<std::uint16_t>(chosen[k]));
      is_chosen[chosen[k]] = 1;
    }
    for (Index i = 0; i < count; ++i) {
      if (is_chosen[i] == 0) {
        skeleton.order.push_back(static_cast<std::uint16_t>(i));
      }
    }
    skeleton.coefficients.resize((rank * (count - rank)) + kTile);
    for (Index k = 0; k < rank; ++k) {
      for (Index j = 0; j < count - rank; ++j) {
        const Index i = skeleton.order[rank + j];
        skeleton.coefficients[(k * (count - rank)) + j] =
            gains[i] * interpolation_.coefficients().at(k, i);
      }
    }
    if (node.level == 0) {
      skeleton.leaf_offsets = std::move(offsets);
    }
  }

  [[maybe_unused]] SubnormalsFlushed flushed_;
  const TreeRequest &request_;
  Monitor &monitor_;
  Index leaves_;
  EdgeTree tree_;
  Crossing crossing_;
  Interpolation interpolation_;
  std::vector<Level> levels_;
  std::minstd_rand random_;

  // The node at hand.
  Span partners_;
  Span far_edges_;
  double stretch_ = 0.0;
  Index width_ = 0;
  Index border_ = 0; // its edge on the partners' side
  bool is_in_range_ = true;
  std::vector<Index> candidates_;
  std::vector<Index> columns_;
  std::vector<double> tolerances_;
  std::vector<TileValues> signals_;
  std::vector<Ingredient> mixture_; // per coefficient of the signals
  Panel reference_;
  Panel weights_;
};

} // namespace

void Skeleton::gather(const Panel &at_candidates, Panel &out, Panel &scratch) const {
  const Index rest = candidates() - rank();
  out.reset(at_candidates.lines(), rank());
  scratch.reset(at_candidates.lines(), rest);
  for (Index line = 0; line < out.lines(); ++line) {
    const double *values = at_candidates.numbers(line);
    double *own = out.numbers(line);
    double *others = scratch.numbers(line);
    for (Index k = 0; k < rank(); ++k) {
      own[k] = gains[k] * values[order[k]];
    }
    for (Index j = 0; j < rest; ++j) {
      others[j] = values[order[rank() + j]];
    }
  }
  add_product_with_transpose(scratch, {coefficients.data(), rank(), rest, rest}, out);
}

void Skeleton::spread(const Panel &at_skeleton, Panel &out, Panel &scratch) const {
  const Index rest = candidates() - rank();
  out.reset(at_skeleton.lines(), candidates());
  scratch.reset(at_skeleton.lines(), rest);
  add_product(at_skeleton, {coefficients.data(), rank(), rest, rest}, scratch);
  for (Index line = 0; line < out.lines(); ++line) {
    const double *own = at_skeleton.numbers(line);
    const double *others = scratch.numbers(line);
    double *values = out.numbers(line);
    for (Index k = 0; k < rank(); ++k) {
      values[order[k]] = gains[k] * own[k];
    }
    for (Index j = 0; j < rest; ++j) {
      values[order[rank() + j]] = others[j];
    }
  }
}

EdgeTree build_tree(const TreeRequest &request, Monitor &monitor) {
  return TreeBuilder(request, monitor).run();
}

} // namespace exactseg
