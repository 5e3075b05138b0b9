#include "recursion/forward.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "recursion/lane_product.hpp"
#include "recursion/tile_scan.hpp"

namespace exactseg {
namespace {

constexpr Index kMaxTableEntries = 1'000'000'000;
// Above this, terms that underflowed are far below rounding.
constexpr double kSmallestMantissa = 1e-270;

class ForwardPass {
public:
  ForwardPass(const BlockCost &cost, const std::vector<double> &log_tilts, double loss_budget,
              Monitor &monitor)
      : scan_(cost, monitor), monitor_(monitor), lanes_(length(log_tilts)),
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
    table_.mantissas.resize(states * lanes_);
    std::fill_n(table_.mantissas.begin(), lanes_, 1.0);
    table_.exponents.resize((tiles + 1) * lanes_);
    table_.oldest_patch.resize(tiles);
  }

  ForwardTable run() {
    const Index tiles = length(table_.oldest_patch);
    PassProgress progress(monitor_, tiles);
    for (Index tile = 0; tile < tiles; ++tile) {
      best_.fill(kLowestScore);
      std::fill(sums_.begin(), sums_.end(), TileValues{});
      scan_.begin(tile);
      scan_.next(diagonal_);
      while (scan_.next(cost_)) {
        add_older_patch(tile);
        if (row_budget_ > 0.0 && scan_.can_cut()) {
          cut_if_negligible(tile);
        }
      }
      finish_diagonal(tile);
      rescale_lanes(tile);
      const Index patches = tile - scan_.patch() + 1;
      table_.oldest_patch[tile] = scan_.patch();
      table_.pairs += patches * kTile * kTile;
      progress.finish_tile(patches);
    }
    require_possible(table_.score[table_.size]);
    return std::move(table_);
  }

private:
  // Brings the current patch's mantissas to the tile's exponent.
  [[nodiscard]] double lane_scale(Index tile, Index lane) const {
    return power_of_two(table_.exponents[(scan_.patch() * lanes_) + lane] -
                        table_.exponents[(tile * lanes_) + lane]);
  }

  void scale_sums(const Row &factor) {
    for (TileValues &sum : sums_) {
      (factor * sum).store(sum);
    }
  }

  // sums_[j](t) = sum_s mantissa_j(s) exp(score(s) - cost(s, t) - best_(t))
  void add_older_patch(Index tile) {
    const double *score = &table_.score[scan_.first_start()];
    const Row best = best_of_patch(score, cost_, best_);
    if (max_of(best - best_) > 0.0) {
      scale_sums(exponential(best_ - best));
      best.store(best_);
    }
    for (Index start = 0; start < kTile; ++start) {
      exponential((score[start] - best) - cost_[start]).store(weight_[start]);
    }
    add_lane_products(
        table_.mantissa(scan_.first_start()), lanes_, weight_,
        [&](Index lane) { return lane_scale(tile, lane); }, sums_.data());
  }

  // All that is older than the witness s adds at most F(s) exp(-cost(s, t)) to F(t).
  void cut_if_negligible(Index tile) {
    const double *mantissa = table_.mantissa(scan_.witness());
    const double first_term = mantissa[0] * lane_scale(tile, 0) * weight_[scan_.witness_row()][0];
    if (first_term > row_budget_ * lowest_tilt_ * sums_[0][0]) {
      return; // the usual case, seen without an exponential
    }
    const Row exponent =
        (table_.score[scan_.witness()] - Row(best_)) - cost_[scan_.witness_row()] + table_.penalty;
    const Row rest = exponential(smaller(exponent, kLargestExponent)) * ends_before(scan_.ends());
    Row worst_share = 0.0;
    for (Index lane = 0; lane < lanes_; ++lane) {
      const Row lost = rest * (mantissa[lane] * lane_scale(tile, lane));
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
    finish_scores(diagonal_, best_, table_.penalty, score);
    const Row end_score(score + 1);
    const Row possible = end_score + 1e300;
    const Row reference = larger(end_score, kLowestScore - table_.penalty);
    scale_sums(where_positive(possible, exponential((best_ - reference) - table_.penalty)));
    for (Index start = 0; start < kTile; ++start) {
      const Row exponent = ((score[start] - reference) - table_.penalty) - diagonal_[start];
      where_positive(possible, exponential(exponent)).store(weight_[start]);
    }
    double *mantissa = &table_.mantissas[tile * kTile * lanes_];
    for (Index start = 0; start < kTile; ++start, mantissa += lanes_) {
      const Row weight = weight_[start];
      for (Index lane = 0; lane < lanes_; ++lane) {
        multiply_add(mantissa[lane], weight, sums_[lane]).store(sums_[lane]);
      }
      for (Index lane = 0; lane < lanes_; ++lane) {
        mantissa[lanes_ + lane] = table_.tilt_ratio[lane] * sums_[lane][start];
      }
    }
  }

  // The tile's last end is the next tile's first start, so it takes the next exponent.
  void rescale_lanes(Index tile) {
    const Row within = ends_before(scan_.ends());
    const Row counts = where_positive(Row(&table_.score[first_end(tile)]) + 1e300, within);
    for (Index lane = 0; lane < lanes_; ++lane) {
      const double largest = max_of(where_positive(counts, sums_[lane])) * table_.tilt_ratio[lane];
      if (max_of(where_positive(counts, kSmallestMantissa - Row(sums_[lane]))) > 0.0 ||
          !std::isfinite(largest)) {
        throw std::domain_error("The partitions' weights span more than floating point can hold. "
                                "Raise sigma, or lower lam or min_size.");
      }
      const Index shift = largest > 1.0 ? std::ilogb(largest) : 0;
      const Index slot = (tile * lanes_) + lane;
      table_.exponents[slot + lanes_] = table_.exponents[slot] + shift;
      table_.mantissas[((tile + 1) * kTile * lanes_) + lane] *= power_of_two(-shift);
    }
  }

  Patch diagonal_{};
  Patch cost_{};
  Patch weight_{};
  TileValues best_{};
  TileScan scan_;
  Monitor &monitor_;
  Index lanes_;
  double row_budget_;
  double lowest_tilt_;
  std::vector<TileValues> sums_;
  ForwardTable table_;
};

} // namespace

double ForwardTable::log_excess(Index t, Index lane) const {
  return std::log(mantissa(t)[lane]) + (kLog2 * static_cast<double>(exponent(t)[lane]));
}

ForwardTable forward_pass(const BlockCost &cost, const std::vector<double> &log_tilts,
                          double loss_budget, Monitor &monitor) {
  return ForwardPass(cost, log_tilts, loss_budget, monitor).run();
}

} // namespace exactseg
