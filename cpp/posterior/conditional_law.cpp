#include "posterior/conditional_law.hpp"

#include <cmath>
#include <map>
#include <utility>

#include "posterior/fixed_count.hpp"
#include "recursion/tile_scan.hpp"
#include "recursion/walk_back.hpp"

namespace exactseg {
namespace {

constexpr double kLayerShare = 0.25; // of tol

// P(s, t) = sum_b F_(b-1)(s) exp(-cost(s, t)) B_(k-b)(t) / F_k(n)
class ConditionalWeigher final : public BlockWeigher {
public:
  ConditionalWeigher(const FixedCount &forward, const FixedCount &backward,
                     const std::vector<std::vector<Index>> &blocks_ending, Index size)
      : forward_(forward), backward_(backward), blocks_ending_(blocks_ending), size_(size) {}

  void begin(Index tile) override {
    closings_.clear();
    for (const Index block : blocks_ending_[tile]) {
      Closing closing{{}, {}, &forward_.layers[block - 1]};
      closing.rounded.fill(-kInfinity);
      const Layer &after = backward_.layers[length(backward_.layers) - 1 - block];
      for (Index end = 0; end < kTile; ++end) {
        const LogValue rest = after.at(size_ - first_end(tile) - end);
        if (rest.rounded > -kInfinity) {
          const LogValue ratio = exact_sum(rest.rounded, -forward_.total.rounded);
          closing.rounded[end] = ratio.rounded;
          closing.correction[end] = ratio.correction + rest.correction - forward_.total.correction;
        }
      }
      closings_.push_back(closing);
    }
  }

  void weigh(Index patch, const Patch &cost, Patch &probability) override {
    probability.fill(TileValues{});
    const Index first = patch * kTile;
    for (const Closing &closing : closings_) {
      const Index last = std::min(closing.before->last(), first + kTile - 1);
      for (Index s = std::max(closing.before->first, first); s <= last; ++s) {
        const LogValue opening = closing.before->at(s);
        const Row exponent = ((opening.rounded + Row(closing.rounded)) - cost[s - first]) +
                             (opening.correction + Row(closing.correction));
        (exponential(exponent) + probability[s - first]).store(probability[s - first]);
      }
    }
  }

private:
  struct Closing {
    TileValues rounded; // log B(t) / F_k(n)
    TileValues correction;
    const Layer *before;
  };

  const FixedCount &forward_;
  const FixedCount &backward_;
  const std::vector<std::vector<Index>> &blocks_ending_;
  Index size_;
  std::vector<Closing> closings_;
};

class ConditionalLaw final : public CountLaw {
public:
  ConditionalLaw(const CountSearch &search, Index blocks, double log_prior, double tol,
                 Monitor &monitor)
      : cost_(search.cost), blocks_(blocks), size_(search.cost.forward->size()),
        log_prior_(log_prior), blocks_ending_(tile_count(size_)) {
    const double map_tilt = search.map_tilt;
    const double log_tilt =
        tightest_log_tilt(*cost_.forward, blocks, Combine::sum, map_tilt, monitor);
    monitor.run(3, [&](Index task) {
      if (task == 2) {
        const FixedCount best =
            fixed_count_pass(cost_, blocks, Combine::max, map_tilt, 0.0, monitor);
        map_log_weight_ = log_prior + best.total.rounded;
        map_ = walk(best, 1, nullptr, monitor).changepoints;
        return;
      }
      const TwoWayCost direction = task == 0 ? cost_ : TwoWayCost{cost_.mirrored, cost_.forward};
      (task == 0 ? forward_ : backward_) =
          fixed_count_pass(direction, blocks, Combine::sum, log_tilt, kLayerShare * tol, monitor);
    });
    for (Index block = 1; block <= blocks; ++block) {
      const Layer &after = backward_.layers[blocks - block];
      const Index last_tile = tile_of_end(size_ - after.first);
      for (Index tile = tile_of_end(size_ - after.last()); tile <= last_tile; ++tile) {
        blocks_ending_[tile].push_back(block);
      }
    }
    for (Index tile = 0; tile < length(blocks_ending_); ++tile) {
      Index first = tile * kTile; // of the starts that these blocks can have
      for (const Index block : blocks_ending_[tile]) {
        first = std::min(first, forward_.layers[block - 1].first);
      }
      oldest_patch_.push_back(std::max(forward_.oldest_patch[tile], first / kTile));
    }
  }

  [[nodiscard]] double log_normalizer() const override {
    return log_prior_ + forward_.total.rounded;
  }
  [[nodiscard]] double map_log_weight() const override { return map_log_weight_; }
  [[nodiscard]] double error_bound() const override {
    return std::expm1((2.0 * forward_.loss) + backward_.loss);
  }
  [[nodiscard]] const std::vector<Index> &map_changepoints() const override { return map_; }
  [[nodiscard]] const std::vector<Index> &oldest_patch() const override { return oldest_patch_; }
  [[nodiscard]] std::unique_ptr<BlockWeigher> weigher() const override {
    return std::make_unique<ConditionalWeigher>(forward_, backward_, blocks_ending_, size_);
  }
  [[nodiscard]] const BlockCost &cost() const override { return *cost_.forward; }
  [[nodiscard]] std::vector<FarTerm> far_terms() const override {
    std::vector<FarTerm> terms;
    for (Index block = 1; block <= blocks_; ++block) {
      EdgeValues closing =
          in_field_order({nullptr, size_, true}, backward_.layers[blocks_ - block].edge_values());
      closing.read = [this, rest = std::move(closing.read)](Span edges, LeafValues &out) {
        rest(edges, out);
        out.shift(-forward_.total.rounded);
        out.mantissas.scale(0, std::exp(-forward_.total.correction));
      };
      terms.push_back({forward_.layers[block - 1].edge_values(), std::move(closing)});
    }
    return terms;
  }
  [[nodiscard]] Partitions sample(Index count, std::uint64_t seed,
                                  Monitor &monitor) const override {
    Random random(seed);
    return walk(forward_, count, &random, monitor);
  }
  [[nodiscard]] std::vector<double> count_probabilities(Monitor & /*monitor*/) const override {
    std::vector<double> probability(size_ + 1);
    probability[blocks_] = 1.0;
    return probability;
  }

private:
  // A walker's lane is the number of blocks that it has left.
  Partitions walk(const FixedCount &table, Index count, Random *random, Monitor &monitor) const {
    const auto oldest = [&](Index /*left*/, Index tile) { return table.oldest_patch[tile]; };
    Walk plan{size_, oldest, std::vector<Index>(count, blocks_), -1, {}};
    plan.log_prefix = [&](Index left, Index end, Index first, Index starts, double *out) {
      const double reference = table.layers[left].at(end).rounded;
      for (Index i = 0; i < starts; ++i) {
        const LogValue value = table.layers[left - 1].at(first + i);
        out[i] = (value.rounded - reference) + value.correction;
      }
    };
    std::map<Index, Charges> charges;
    plan.far_prefix = [&](Index left, Index end) {
      const auto found = charges.try_emplace(left, *shortcuts_of(*cost_.forward).field,
                                             Side::starts, table.layers[left - 1].edge_values());
      return FarPrefix{found.first->second, 0, table.layers[left].at(end).rounded};
    };
    return walk_back(*cost_.forward, plan, random, monitor);
  }

  TwoWayCost cost_;
  Index blocks_;
  Index size_;
  double log_prior_;
  double map_log_weight_ = 0.0;
  FixedCount forward_;
  FixedCount backward_;
  std::vector<Index> map_;
  std::vector<Index> oldest_patch_;
  std::vector<std::vector<Index>> blocks_ending_; // per tile, the blocks that may end in it
};

} // namespace

std::unique_ptr<CountLaw> conditional_law(const TwoWayCost &cost, const CountPrior &guide,
                                          Index blocks, double log_prior, double tol,
                                          Monitor &monitor) {
  return std::make_unique<ConditionalLaw>(prepare_count(cost, guide, blocks, tol, monitor), blocks,
                                          log_prior, tol, monitor);
}

} // namespace exactseg
