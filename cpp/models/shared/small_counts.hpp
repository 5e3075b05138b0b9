// A faster scanner for small whole counts with equal exposure or trials. About the prior's mean, a
// block's cost is its sites' deviance plus a function of its count and length, which tables give.
// The tables' entries cancel, so larger counts are left to the additive scanner.
//
// The Family's last statistic is its deviance, and it gives counts(). A Table is built from it, the
// ModelInput, the largest count and the longest block. It gives:
//
//   step(family)                     the trials per site that its formulas must hold, if any
//   look_up(count, length)           the part of the cost that tables by count hold
//   rest(counts, length)             the other part; the length grows by one from lane to lane
//   stats(counts, lengths, reference)    a block's terms, as if it were one site
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <numeric>
#include <optional>
#include <vector>

#include "models/shared/additive.hpp"
#include "support/log_value.hpp"

namespace exactseg {

// Costs then keep their digits to about 1e-10.
constexpr Index kLargestTabulated = 65'536;

// Entry x is function(x * step), with kTile zeros before entry 0 and a tile more at the end.
class Tabulated {
public:
  template <typename Function>
  Tabulated(Index last, double step, const Function &function) : values_(last + (3 * kTile)) {
    static constexpr TileValues kSteps{{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
    for (Index x = 0; x <= last + kTile; x += kPacketSize) {
      function((Lanes(kSteps.data()) + static_cast<double>(x)) * step).store(&values_[kTile + x]);
    }
  }
  [[nodiscard]] const double &operator[](Index x) const { return values_[kTile + x]; }

private:
  std::vector<double> values_;
};

template <typename Family, typename Table> class SmallCountCost final : public ChannelCost {
public:
  explicit SmallCountCost(const ModelInput &input) : ChannelCost(input), general_(input) {
    constexpr Index kLeastReach = 8 * kTile; // in sites; with less, the tables would seldom serve
    const Family &family = general_.family();
    if (!family.is_uniform() || !family.is_informative(0)) {
      return;
    }
    const std::vector<double> &counts = family.counts();
    totals_.assign((tile_count(size()) * kTile) + 1, 0.0);
    std::partial_sum(counts.begin(), counts.begin() + length(totals_) - 1, totals_.begin() + 1);
    const double per_site =
        std::max(totals_.back() / static_cast<double>(size()), Table::step(family));
    if (per_site * kLeastReach > kLargestTabulated) {
      return;
    }
    longest_ = length(totals_);
    if (Table::step(family) * static_cast<double>(longest_) > kLargestTabulated) {
      longest_ = static_cast<Index>(kLargestTabulated / Table::step(family));
    }
    const double most = std::min<double>(totals_.back(), kLargestTabulated);
    table_.emplace(family, input, static_cast<Index>(most), longest_);
    sum_deviances();
  }

  [[nodiscard]] std::unique_ptr<CostScanner> scanner() const override {
    return table_ ? std::make_unique<Scanner>(*this, *table_) : general_.scanner();
  }
  [[nodiscard]] std::unique_ptr<SignalScanner> signal_scanner(const double *mean) const override {
    return general_.signal_scanner(mean);
  }
  [[nodiscard]] std::unique_ptr<BlockFitter> fitter() const override { return general_.fitter(); }
  [[nodiscard]] std::unique_ptr<RangeCosts> range_costs() const override {
    return general_.range_costs();
  }

private:
  // With their rounding errors, so that the difference of two keeps its digits.
  void sum_deviances() {
    deviances_.assign(totals_.size(), 0.0);
    corrections_ = deviances_;
    const Family &family = general_.family();
    const auto reference = family.reference_for(0.0, 0.0);
    for (Index site = 0; site + 1 < length(totals_); site += kPacketSize) {
      family.terms(site, reference, false).back().store(&deviances_[site + 1]);
    }
    for (Index edge = 1; edge < length(totals_); ++edge) {
      const LogValue sum = exact_sum(deviances_[edge - 1], deviances_[edge]);
      deviances_[edge] = sum.rounded;
      corrections_[edge] = corrections_[edge - 1] + sum.correction;
    }
  }

  // Of the sites between `pivot` and each of 16 edges; negative for the edges before it.
  [[nodiscard]] Row deviance_from(Index pivot, Index edge) const {
    return (Row(&deviances_[edge]) - deviances_[pivot]) +
           (Row(&corrections_[edge]) - corrections_[pivot]);
  }

  class Scanner final : public CostScanner {
  public:
    Scanner(const SmallCountCost &cost, const Table &table)
        : cost_(cost), table_(table), general_(cost.general_.scanner()),
          reference_(cost.general_.family().reference_for(0.0, 0.0)) {}

    void scan(Index tile, Index patch, Patch &cost) override {
      const SmallCountCost &own = cost_;
      const Index first = patch * kTile;
      const Index last = (tile + 1) * kTile;
      general_from_ = patch == tile ? tile + 1 : general_from_;
      is_tabulated_ = last - first <= own.longest_ &&
                      own.totals_[last] - own.totals_[first] <= kLargestTabulated &&
                      own.deviances_[last] - own.deviances_[first] <= 8 * kLargestTabulated;
      if (is_tabulated_) {
        scan_tables(tile, patch, cost);
      }
      while (!is_tabulated_ && general_from_ > patch) {
        general_->scan(tile, --general_from_, cost);
      }
    }

    void floor(Index tile, Index patch, TileValues &floor) override {
      if (!is_tabulated_) {
        general_->floor(tile, patch, floor);
        return;
      }
      TileValues deviance;
      cost_.deviance_from(patch * kTile, first_end(tile)).store(deviance);
      static constexpr TileValues kEnds{{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
      for (Index lane = 0; lane < kTile; lane += kPacketSize) {
        const Index end = first_end(tile) + lane;
        const Lanes count = Lanes(&cost_.totals_[end]) - cost_.totals_[patch * kTile];
        const Lanes sites = smaller(Lanes(kEnds.data()) + static_cast<double>(end),
                                    static_cast<double>(cost_.size())) -
                            static_cast<double>(patch * kTile);
        // The deviance of the sites, less that of the block as a whole.
        (Lanes(&deviance[lane]) - table_.stats(count, sites, reference_).back())
            .store(&floor[lane]);
      }
    }

  private:
    void scan_tables(Index tile, Index patch, Patch &cost) const {
      const Index pivot = tile * kTile;
      const double *totals = cost_.totals_.data();
      const double *starts = totals + (patch * kTile);
      std::array<std::int32_t, kTile> heads{};
      for (Index end = 0; end < kTile; ++end) {
        heads[end] = static_cast<std::int32_t>(totals[pivot + 1 + end] - totals[pivot]);
      }
      const Index corner = first_end(tile - patch);
      for (Index start = 0; start < kTile; ++start) {
        const auto before = static_cast<Index>(totals[pivot] - starts[start]);
        const auto fill = [&](Index from) EXACTSEG_INLINE_LAMBDA {
          EXACTSEG_UNROLL
          for (Index end = from; end < kTile; ++end) {
            cost[start][end] = table_.look_up(before + heads[end], corner + end - start);
          }
        };
        if (patch == tile) {
          cost[start].fill(0.0);
          fill(start);
        } else {
          fill(0);
        }
      }
      TileValues after;
      TileValues before;
      cost_.deviance_from(pivot, pivot + 1).store(after);
      cost_.deviance_from(pivot, patch * kTile).store(before);
      for (Index start = 0; start < kTile; ++start) {
        EXACTSEG_UNROLL
        for (Index lane = 0; lane < kTile; lane += kPacketSize) {
          const Lanes count = larger(Lanes(totals + pivot + 1 + lane) - starts[start], 0.0);
          const Lanes looked_up = Lanes(&cost[start][lane]) + (Lanes(&after[lane]) - before[start]);
          (looked_up + table_.rest(count, corner + lane - start)).store(&cost[start][lane]);
        }
      }
    }

    const SmallCountCost &cost_;
    const Table &table_;
    std::unique_ptr<CostScanner> general_;
    typename Family::Reference reference_;
    Index general_from_ = 0; // the oldest patch of this tile that it has scanned
    bool is_tabulated_ = false;
  };

  AdditiveCost<Family> general_;
  std::optional<Table> table_;
  Index longest_ = 0;
  std::vector<double> totals_; // per edge, of the counts before it
  std::vector<double> deviances_;
  std::vector<double> corrections_;
};

template <typename Family, typename Table> bool register_counts(const char *name) noexcept {
  return register_model<OneChannel<SmallCountCost<Family, Table>>>(name);
}

} // namespace exactseg
