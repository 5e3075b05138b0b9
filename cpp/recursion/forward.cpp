#include "recursion/forward.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <utility>

#include "recursion/far_tiles.hpp"
#include "recursion/lane_product.hpp"
#include "recursion/tile_scan.hpp"
#include "recursion/walk_back.hpp"
#include "support/logarithm.hpp"

namespace exactseg {
namespace {

constexpr Index kMaxTableEntries = 1'000'000'000;
// Above this, terms that underflowed are far below rounding.
constexpr double kSmallestMantissa = 1e-270;
constexpr double kLargestMantissa = 1e19; // leaves room for a tile's growth
constexpr double kLargestExcess = 60.0;
constexpr double kHuge = 1e300;

class ForwardPass {
public:
  ForwardPass(const BlockCost &cost, const std::vector<double> &log_tilts, double loss_budget,
              Monitor &monitor)
      : scan_(cost, monitor, FarPairs::left_out), monitor_(monitor), lanes_(length(log_tilts)),
        row_budget_(loss_budget / static_cast<double>(cost.size())),
        lowest_tilt_(std::exp(log_tilts.front())), sums_(lanes_) {
    const Index tiles = tile_count(cost.size());
    const Index states = (tiles + 1) * kTile;
    if (states * lanes_ > kMaxTableEntries) {
      throw std::length_error("The posterior of this series needs over 16 GB of tables. Raise tol, "
                              "or fit the series in parts.");
    }
    table_.size = cost.size();
    table_.lanes = lanes_;
    table_.penalty = -log_tilts.front();
    for (const double log_tilt : log_tilts) {
      table_.tilt_ratio.push_back(std::exp(log_tilt - log_tilts.front()));
    }
    table_.score.assign(states, -kInfinity);
    table_.score[0] = 0.0;
    table_.mantissas.resize((tiles + 1) * lanes_);
    for (Index lane = 0; lane < lanes_; ++lane) {
      table_.mantissas[lane][0] = 1.0;
    }
    table_.exponents.resize((tiles + 1) * lanes_);
    table_.same_exponents_from.resize(tiles + 1);
    table_.oldest_patch.resize(tiles);
    if (const Shortcuts shortcuts = shortcuts_of(cost); shortcuts.field != nullptr) {
      far_.emplace(shortcuts, table_.values());
      table_.loss = table_.gain = shortcuts.field->error();
    }
  }

  ForwardTable run() {
    const Index tiles = length(table_.oldest_patch);
    PassProgress progress(monitor_, tiles);
    for (Index tile = 0; tile < tiles; ++tile) {
      reference_.fill(kLowestScore);
      excess_.fill(0.0);
      std::fill(sums_.begin(), sums_.end(), TileValues{});
      if (const FarTile *far = far_ ? far_->at(tile) : nullptr) {
        begin_with(*far, tile);
      }
      scan_.begin(tile);
      scan_.next(diagonal_);
      Index patches = 1;
      for (; scan_.next(cost_); ++patches) {
        if (scan_.patch() + 1 == tile || !weigh_patch()) {
          raise_reference();
          weigh_patch();
        }
        const TileValues *mantissa = table_.mantissas_for(scan_.patch(), tile, scratch_);
        add_lane_products(mantissa, lanes_, weight_, sums_.data());
        if (row_budget_ > 0.0 && scan_.can_cut()) {
          cut_if_negligible(mantissa);
        }
      }
      finish_diagonal(tile);
      rescale_lanes(tile);
      table_.oldest_patch[tile] = scan_.patch();
      table_.pairs += patches * kTile * kTile;
      progress.finish_tile(patches);
    }
    require_possible(table_.score[table_.size]);
    return std::move(table_);
  }

private:
  // The lowest lane's far sum stands in for the best far score, which it exceeds but little.
  void begin_with(const FarTile &far, Index tile) {
    const auto doublings = [&](Index lane) {
      return Row(far.exponents[lane]) - static_cast<double>(table_.exponent(tile * kTile, lane));
    };
    multiply_add(doublings(0), kLog2, far.scores).store(reference_);
    for (Index end = 0; end < kTile; ++end) {
      reference_[end] = std::max(reference_[end] + std::log(far.mantissas[0][end]), kLowestScore);
    }
    const Row gap = Row(far.scores) - reference_;
    for (Index lane = 0; lane < lanes_; ++lane) {
      const Row exponent = smaller(multiply_add(doublings(lane), kLog2, gap), kLargestExponent);
      (exponential(exponent) * far.mantissas[lane]).store(sums_[lane]);
    }
  }

  void scale_sums(const Row &factor) {
    for (TileValues &sum : sums_) {
      (factor * sum).store(sum);
    }
  }

  // weight(s, t) = exp(score(s) - cost(s, t) - reference(t)). The reference need only be near the
  // best score; this fails where it is too far below.
  bool weigh_patch() {
    const double *score = &table_.score[scan_.first_start()];
    const Row reference = reference_;
    Row excess = excess_;
    for_each_exponential(
        [&](Index s) {
          const Row exponent = (score[s] - reference) - cost_[s];
          excess = larger(excess, exponent);
          return exponent;
        },
        [&](Index s, const Row &weight) { weight.store(weight_[s]); });
    if (max_of(excess) > kLargestExcess) {
      return false;
    }
    excess.store(excess_);
    return true;
  }

  void raise_reference() {
    const Row best =
        best_of_patch(&table_.score[scan_.first_start()], cost_, Row(reference_) + excess_);
    scale_sums(exponential(reference_ - best));
    best.store(reference_);
    excess_.fill(0.0);
  }

  // All that is older than the witness s adds at most F(s) exp(-floor(s, t)) to F(t).
  void cut_if_negligible(const TileValues *mantissa) {
    const Index row = scan_.witness_row();
    const double first_term = mantissa[0][row] * weight_[row][0];
    if (first_term > row_budget_ * lowest_tilt_ * sums_[0][0]) {
      return; // the usual case, seen without an exponential
    }
    const Row within = ends_before(scan_.ends());
    const Row lead = (table_.score[scan_.witness()] - Row(reference_)) - scan_.witness_floor(cost_);
    if (max_of(where_positive(within, lead)) > kLargestExponent) {
      return;
    }
    const Row rest = exponential(smaller(lead + table_.penalty, kLargestExponent)) * within;
    Row worst_share = 0.0;
    for (Index lane = 0; lane < lanes_; ++lane) {
      const Row lost = rest * mantissa[lane][row];
      const Row kept = Row(sums_[lane]) * table_.tilt_ratio[lane];
      if (max_of(lost - (kept * row_budget_)) > 0.0) {
        return;
      }
      worst_share = larger(worst_share, where_positive(kept, lost / kept));
    }
    table_.loss += sum_of(worst_share);
    scan_.cut();
  }

  // The starts within the tile, each of which waits for the ones before it.
  void finish_diagonal(Index tile) {
    double *score = &table_.score[tile * kTile];
    finish_scores(diagonal_, Row(reference_) + excess_, table_.penalty, score);
    // An impossible end gets an unreachable reference, and with it weights of 0.
    const Row end_score(score + 1);
    const Row own =
        where_positive(end_score + kHuge, end_score) + where_positive(-kHuge - end_score, kHuge);
    const double penalty = table_.penalty;
    scale_sums(exponential((reference_ - own) - penalty));
    for_each_exponential([&](Index s) { return ((score[s] - own) - penalty) - diagonal_[s]; },
                         [&](Index s, const Row &weight) { weight.store(weight_[s]); });
    TileValues *mantissa = &table_.mantissas[tile * lanes_];
    for (Index first = 0; first < lanes_; first += kGroup) {
      finish_lanes(mantissa + first, &table_.tilt_ratio[first], &sums_[first]);
    }
  }

  void finish_lanes(TileValues *mantissa, const double *tilt_ratio, TileValues *sums) const {
    std::array<Row, kGroup> group = load_rows<kGroup>(sums);
    EXACTSEG_UNROLL
    for (Index start = 0; start < kTile; ++start) {
      EXACTSEG_UNROLL
      for (Index j = 0; j < kGroup; ++j) {
        group[j] = multiply_add(mantissa[j][start], weight_[start], group[j]);
        group[j].store(sums[j]);
        if (start + 1 < kTile) {
          mantissa[j][start + 1] = tilt_ratio[j] * sums[j][start];
        }
      }
    }
  }

  // The tile's last end is the next tile's first start, so it takes the next exponent.
  void rescale_lanes(Index tile) {
    const Row within = ends_before(scan_.ends());
    const Row counts = where_positive(Row(&table_.score[first_end(tile)]) + kHuge, within);
    Row lowest = kHuge;
    Row highest = 0.0;
    for (Index lane = 0; lane < lanes_; ++lane) {
      lowest = smaller(lowest, sums_[lane]);
      highest = highest + (Row(sums_[lane]) * table_.tilt_ratio[lane]);
    }
    const double largest = sum_of(where_positive(counts, highest));
    if (max_of(where_positive(counts, kSmallestMantissa - lowest)) > 0.0 ||
        !std::isfinite(largest)) {
      throw std::domain_error("The partitions' weights span more than floating point can hold. "
                              "Use a milder prior, or lower min_size.");
    }
    const bool is_due = largest > kLargestMantissa;
    table_.same_exponents_from[tile + 1] = is_due ? tile + 1 : table_.same_exponents_from[tile];
    for (Index lane = 0; lane < lanes_; ++lane) {
      const double ratio = table_.tilt_ratio[lane];
      const Index shift =
          is_due ? std::ilogb(1.0 + (ratio * max_of(where_positive(counts, sums_[lane])))) : 0;
      const Index slot = ((tile + 1) * lanes_) + lane;
      table_.exponents[slot] = table_.exponents[slot - lanes_] + shift;
      table_.mantissas[slot][0] = ratio * sums_[lane][kTile - 1] * power_of_two(-shift);
    }
  }

  Patch diagonal_{};
  Patch cost_{};
  Patch weight_{};
  TileValues reference_{};
  TileValues excess_{}; // of the best score so far over the reference
  TileScan scan_;
  Monitor &monitor_;
  Index lanes_;
  double row_budget_;
  double lowest_tilt_;
  std::vector<TileValues> sums_; // per lane, of mantissa(s) * weight(s, t)
  std::vector<TileValues> scratch_;
  ForwardTable table_;
  std::optional<FarTiles> far_;
};

} // namespace

const TileValues *ForwardTable::mantissas_for(Index patch, Index tile,
                                              std::vector<TileValues> &scratch) const {
  const TileValues *stored = &mantissas[patch * lanes];
  if (patch >= same_exponents_from[tile]) {
    return stored;
  }
  scratch.resize(lanes);
  for (Index lane = 0; lane < lanes; ++lane) {
    const Index shift = exponents[(patch * lanes) + lane] - exponents[(tile * lanes) + lane];
    (power_of_two(shift) * Row(stored[lane])).store(scratch[lane]);
  }
  return scratch.data();
}

EdgeValues ForwardTable::values() const {
  const auto read = [this](Span edges, LeafValues &out) {
    std::copy_n(&score[edges.first], edges.count(), out.scores.begin());
    for (Index lane = 0; lane < lanes; ++lane) {
      const Index latest = out.exponents[lane] = exponent(edges.stop - 1, lane);
      double *target = out.mantissas.numbers(lane);
      for (Index t = edges.first; t < edges.stop;) {
        const Index patch = t / kTile;
        const Index stop = std::min((patch + 1) * kTile, edges.stop);
        const double factor = power_of_two(exponent(t, lane) - latest);
        const double *source = mantissas[(patch * lanes) + lane].data();
        if (stop - t == kTile) {
          TileValues whole;
          (factor * Row(source)).store(whole);
          target = std::copy(whole.begin(), whole.end(), target);
          t = stop;
        }
        for (; t < stop; ++t) {
          *target++ = factor * source[t - (patch * kTile)];
        }
      }
    }
  };
  return {lanes, {0, size}, read};
}

double ForwardTable::log_excess(Index t, Index lane) const {
  return std::log(mantissa(t, lane)) + (kLog2 * static_cast<double>(exponent(t, lane)));
}

ForwardTable forward_pass(const BlockCost &cost, const std::vector<double> &log_tilts,
                          double loss_budget, Monitor &monitor) {
  return ForwardPass(cost, log_tilts, loss_budget, monitor).run();
}

Partitions draw_from_lanes(const BlockCost &cost, const ForwardTable &table,
                           std::vector<Index> lanes, Random &random, Monitor &monitor) {
  const auto oldest = [&](Index /*lane*/, Index tile) { return table.oldest_patch[tile]; };
  Walk walk{table.size, oldest, std::move(lanes), 0, {}};
  walk.log_prefix = [&](Index lane, Index end, Index first, Index starts, double *out) {
    for (Index patch = first / kTile; patch * kTile < first + starts; ++patch) {
      const Index slot = (patch * table.lanes) + lane;
      const double doublings = kLog2 * static_cast<double>(table.exponents[slot]);
      TileValues logs;
      for (Index i = 0; i < kTile; i += kPacketSize) {
        const Lanes excess = logarithm(larger(Lanes(&table.mantissas[slot][i]), kSmallestMantissa));
        const Lanes score(&table.score[(patch * kTile) + i]);
        ((score - table.score[end]) + (excess + doublings)).store(&logs[i]);
      }
      const Index done = (patch * kTile) - first;
      std::copy_n(logs.begin(), std::min(kTile, starts - done), out + done);
    }
  };
  std::optional<Charges> charges;
  walk.far_prefix = [&](Index lane, Index end) {
    if (!charges) {
      charges.emplace(*shortcuts_of(cost).field, Side::starts, table.values());
    }
    return FarPrefix{*charges, lane, table.score[end]};
  };
  return walk_back(cost, walk, &random, monitor);
}

} // namespace exactseg
