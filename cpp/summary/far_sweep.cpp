// A rectangle's blocks hold all sites between its two nodes, and some within each. The signal times
// the weight is interpolated like the weight, so the moments go down each tree as further lanes.
#include "summary/far_sweep.hpp"

#include <algorithm>
#include <functional>
#include <utility>

#include "far/far_sums.hpp"
#include "signal/signal_moments.hpp"
#include "support/exponential.hpp"

namespace exactseg {
namespace {

using Moments = std::vector<double>;

// Takes the moments of blocks that hold whole leaves, and passes them to the sites at the end.
class LeafCover {
public:
  LeafCover(const FarField &field, SignalMoments &moments)
      : field_(field), moments_(moments), crossing_(field.ranges()), nodes_(field.leaves()) {}

  // That of the node's own sites.
  const Frame &frame(const Node &node) {
    Frame &frame = nodes_[node].frame;
    if (frame.reference.empty()) {
      const Index stop = std::min(node.leaves().stop * kLeaf, field_.size());
      const Index start = std::min(node.leaves().first * kLeaf, stop - kLeaf);
      crossing_.set_own(cut_between(start, stop), &start, 1);
      crossing_.set_others(&stop, 1);
      frame = moments_.frame_of(crossing_);
    }
    return frame;
  }

  void add(Span leaves, const Moments &moments, const Frame &from) {
    while (!leaves.is_empty()) {
      Node node{0, leaves.first};
      while (node.number % 2 == 0 && node.parent().leaves().stop <= leaves.stop) {
        node = node.parent();
      }
      add(node, moments, from);
      leaves.first = node.leaves().stop;
    }
  }

  void add(const Node &node, const Moments &moments, const Frame &from) {
    if (node.leaves().first >= field_.leaves() || moments.empty() || moments[0] == 0.0) {
      return;
    }
    moved_ = moments;
    moments_.reframe(moved_.data(), from, frame(node));
    Moments &total = nodes_[node].moments;
    total.resize(moments.size());
    std::transform(total.begin(), total.end(), moved_.begin(), total.begin(), std::plus<>());
  }

  void finish(const Node &node, SweptSums &sums) { // NOLINT(misc-no-recursion): as deep as the tree
    const Entry &entry = nodes_[node];
    for (Index which = 0; which < 2 && node.level > 0; ++which) {
      add(node.child(which), entry.moments, entry.frame);
      finish(node.child(which), sums);
    }
    if (node.level == 0 && !entry.moments.empty()) {
      const Span sites = field_.edges(Side::starts, node);
      for (Index site = sites.first; site < sites.stop; ++site) {
        moments_.add_to_site(entry.moments.data(), entry.frame, site, sums);
      }
    }
  }

private:
  struct Entry {
    Frame frame;
    Moments moments;
  };

  const FarField &field_;
  SignalMoments &moments_;
  Crossing crossing_;
  PerNode<Entry> nodes_;
  Moments moved_;
};

// What the sweeps of one thread share.
struct FarWork {
  FarWork(const BlockModel &model, const FarField &far, const double *mean, SweptSums &out,
          Monitor &watcher)
      : field(far), moments(model, far.ranges(), mean), cover(far, moments), sums(out),
        monitor(watcher) {}

  [[maybe_unused]] SubnormalsFlushed flushed;
  const FarField &field;
  SignalMoments moments;
  LeafCover cover;
  SweptSums &sums;
  Monitor &monitor;
};

// For each edge of one side, the moments of its blocks in one term. They go to the sites between
// that edge and its rectangles' gaps; the starts also see to the gaps.
class SideSweep {
public:
  SideSweep(FarWork &work, Side side, const FarTerm &term)
      : work_(work), field_(work.field), side_(side), lanes_(term.opening.lanes),
        count_(work.moments.count()), edges_((is_starts() ? term.opening : term.closing).edges),
        own_(field_, side, is_starts() ? term.opening : term.closing),
        others_(field_, opposite(side), is_starts() ? term.closing : term.opening),
        crossing_(field_.ranges()), weighted_(count_) {}

  // `inherited` is at the parent's candidates, in the parent's frame.
  void visit(const Node &node, const Scaled &inherited) { // NOLINT(misc-no-recursion): as above
    const Span edges = field_.edges(side_, node);
    if (edges.is_empty() || edges.stop <= edges_.first || edges.first >= edges_.stop) {
      return;
    }
    Scaled candidates;
    if (const Skeleton &skeleton = field_.skeleton(side_, node); !skeleton.edges.empty()) {
      work_.monitor.check();
      sums_.reset(lanes_, count_ * lanes_, skeleton.rank());
      inherit(node, inherited);
      turn_to(field_, side_, node, crossing_);
      for (const Node &other : field_.rectangles(side_, node)) {
        add_rectangle(node, other);
      }
      normalise(sums_);
      interpolate_down(skeleton, sums_, candidates, before_);
    }
    if (node.level > 0) {
      visit(node.child(0), candidates);
      visit(node.child(1), candidates);
    } else if (!candidates.is_zero()) {
      finish_leaf(node, candidates);
    }
  }

private:
  [[nodiscard]] bool is_starts() const { return side_ == Side::starts; }

  void inherit(const Node &node, const Scaled &inherited) {
    if (inherited.is_zero()) {
      return;
    }
    add_to_child(field_, side_, node, inherited, sums_);
    const Frame &frame = work_.cover.frame(node.parent());
    if (node.number % 2 == (is_starts() ? 0 : 1)) { // these blocks hold all of its sibling
      work_.cover.add(node.parent().child(is_starts() ? 1 : 0), total(node, sums_), frame);
    }
    reframe(sums_, frame, work_.cover.frame(node));
  }

  void add_rectangle(const Node &node, const Node &other) {
    const Scaled &charges = others_.of(other);
    if (charges.is_zero()) {
      return;
    }
    const double shift = weigh_rectangle(field_, side_, node, other, crossing_, weighted_[0]);
    const Panel &weights = weighted_[0];
    const Frame frame = work_.moments.frame_of(crossing_);
    for (Index k = 1; k < count_; ++k) {
      weighted_[k].resize(weights.lines(), weights.count());
    }
    for (Index j = 0; j < weights.lines(); ++j) {
      for (Index group = 0; group < weights.groups(); ++group) {
        const std::vector<TileValues> &moments =
            work_.moments.of_blocks(crossing_, group, j, frame);
        for (Index k = 1; k < count_; ++k) {
          (Row(weights.line(j)[group]) * moments[k]).store(weighted_[k].line(j)[group]);
        }
      }
    }
    term_.scale = charges.scale;
    term_.exponents = charges.exponents;
    term_.values.reset(count_ * lanes_, weights.count());
    for (Index k = 0; k < count_; ++k) {
      add_product(charges.values, weighted_[k].view(), term_.values, k * lanes_);
    }
    normalise(term_);
    if (is_starts()) {
      work_.cover.add(Span{node.leaves().stop, other.leaves().first}, total(node, term_, shift),
                      frame);
    }
    reframe(term_, frame, work_.cover.frame(node));
    sums_.add(term_, shift, 0, 0, weights.count());
  }

  Moments total(const Node &node, const Scaled &sums, double shift = 0.0) {
    Moments moments(count_);
    const Scaled &charges = own_.of(node);
    for (Index lane = 0; lane < lanes_ && !sums.is_zero() && !charges.is_zero(); ++lane) {
      const double unit = sums.unit_with(charges, lane, shift);
      for (Index k = 0; k < count_; ++k) {
        moments[k] += unit * dot(sums.values, (k * lanes_) + lane, charges.values, lane);
      }
    }
    return moments;
  }

  // The change of frame is linear, so unit vectors show it.
  void reframe(Scaled &sums, const Frame &from, const Frame &to) {
    before_ = sums.values;
    const Index rows = lanes_ * before_.groups();
    for (Index k = 0; k < count_; ++k) {
      unit_.assign(count_, 0.0);
      unit_[k] = 1.0;
      work_.moments.reframe(unit_.data(), from, to);
      unit_[k] -= 1.0;
      for (Index target = 0; target < count_; ++target) {
        TileValues *values = sums.values.line(target * lanes_);
        for (Index row = 0; row < rows && unit_[target] != 0.0; ++row) {
          multiply_add(unit_[target], before_.line(k * lanes_)[row], values[row])
              .store(values[row]);
        }
      }
    }
  }

  void finish_leaf(const Node &node, const Scaled &sums) {
    own_.read_leaf(node.number, term_);
    if (term_.is_zero()) {
      return;
    }
    Panel &by_edge = before_;
    by_edge.reset(count_, sums.values.count());
    for (Index lane = 0; lane < lanes_; ++lane) {
      const double unit = sums.unit_with(term_, lane, 0.0);
      for (Index group = 0; group < by_edge.groups(); ++group) {
        const Row factor = unit * Row(term_.values.line(lane)[group]);
        for (Index k = 0; k < count_; ++k) {
          TileValues &values = by_edge.line(k)[group];
          multiply_add(factor, sums.values.line((k * lanes_) + lane)[group], values).store(values);
        }
      }
    }
    const Frame &frame = work_.cover.frame(node);
    Moments running(count_);
    for (Index step = 0; step < by_edge.count(); ++step) {
      const Index i = is_starts() ? step : by_edge.count() - 1 - step;
      for (Index k = 0; k < count_; ++k) {
        running[k] += by_edge.at(k, i);
      }
      const Index site = (node.number * kLeaf) + i;
      work_.moments.add_to_site(running.data(), frame, site, work_.sums);
      if (!is_starts()) {
        work_.sums.end_mass[site + 1] += std::max(0.0, by_edge.at(0, i));
      }
    }
  }

  FarWork &work_;
  const FarField &field_;
  Side side_;
  Index lanes_;
  Index count_;
  Span edges_;
  Charges own_;
  Charges others_;
  Crossing crossing_;
  std::vector<Panel> weighted_; // per moment, a rectangle's weights times that
  Scaled sums_;
  Scaled term_;
  Panel before_;
  Moments unit_;
};

// The blocks that open before the far field, pair by pair.
class OlderSweep {
public:
  OlderSweep(FarWork &work, const BlockLaw &law)
      : work_(work), count_(work.moments.count()), weigher_(law.weigher()),
        scanner_({&work.field.ranges(), work.field.size(), false}) {}

  void sweep_tile(Index tile, Index oldest) {
    const Index leaf = tile * kTile / kLeaf;
    const Span far = work_.field.partners(Side::ends, leaf);
    const Index stop = far.first * kLeaf / kTile;
    if (far.is_empty() || oldest >= stop) {
      return;
    }
    scanner_.scan(tile, stop, cost_);
    frame_ = work_.moments.frame_of(scanner_.crossing());
    weigher_->begin(tile);
    by_end_.assign(count_, TileValues{});
    running_.assign(count_, 0.0);
    for (Index patch = oldest; patch < stop; ++patch) {
      if ((patch - oldest) % kTile == 0) {
        work_.monitor.check();
      }
      add_patch(tile, patch);
    }
    work_.cover.add(Span{far.first, leaf}, running_, frame_);
    for (Index site = leaf * kLeaf; site < tile * kTile; ++site) {
      work_.moments.add_to_site(running_.data(), frame_, site, work_.sums);
    }
    running_.assign(count_, 0.0);
    for (Index end = starts_in(tile, work_.field.size()) - 1; end >= 0; --end) {
      for (Index k = 0; k < count_; ++k) {
        running_[k] += by_end_[k][end];
      }
      work_.moments.add_to_site(running_.data(), frame_, (tile * kTile) + end, work_.sums);
      work_.sums.end_mass[first_end(tile) + end] += by_end_[0][end];
    }
  }

private:
  void add_patch(Index tile, Index patch) {
    scanner_.scan(tile, patch, cost_);
    weigher_->weigh(patch, cost_, probability_);
    for (Index start = 0; start < kTile; ++start) {
      const Row probability = probability_[start];
      const std::vector<TileValues> &moments =
          work_.moments.of_blocks(scanner_.crossing(), 0, start, frame_);
      for (Index k = 0; k < count_; ++k) {
        const Row total = where_positive(probability, probability * moments[k]) + by_end_[k];
        total.store(by_end_[k]);
        running_[k] = sum_of(total);
      }
      work_.moments.add_to_site(running_.data(), frame_, (patch * kTile) + start, work_.sums);
    }
  }

  Patch cost_{};
  Patch probability_{};
  FarWork &work_;
  Index count_;
  std::unique_ptr<BlockWeigher> weigher_;
  DistantScanner scanner_;
  Frame frame_;
  std::vector<TileValues> by_end_;
  Moments running_;
};

} // namespace

void add_far_blocks(const BlockModel &model, const BlockLaw &law, const double *mean,
                    SweptSums &sums, Monitor &monitor) {
  const FarField &field = *shortcuts_of(law.cost()).field;
  const std::vector<FarTerm> terms = law.far_terms();
  const Node root = root_of(field.leaves());
  SweptSums of_starts = SweptSums::zeros(model);
  monitor.expect(2.0);
  monitor.run(2, [&](Index task) {
    FarWork work(model, field, mean, task == 0 ? of_starts : sums, monitor);
    for (const FarTerm &term : terms) {
      SideSweep(work, task == 0 ? Side::starts : Side::ends, term).visit(root, {});
    }
    if (task == 1) {
      OlderSweep older(work, law);
      for (Index tile = 0; tile < tile_count(field.size()); ++tile) {
        older.sweep_tile(tile, law.oldest_patch()[tile]);
      }
    }
    work.cover.finish(root, work.sums);
    monitor.advance(1.0);
  });
  add_into(of_starts.coverage, sums.coverage, 0);
  for (Index c = 0; c < model.channels(); ++c) {
    add_into(of_starts.values[c], sums.values[c], 0);
  }
}

} // namespace exactseg
