// Range costs for the families of additive.hpp. A Formula gives, with Totals an array of doubles:
//
//   reference_of(totals, reference)    a Reference that suits these data
//   recentred(totals, from, to)        the same statistics about another reference
//   take_own_part(totals)              removes a term that adds over halves, and returns it
//   joined_cost(stats, reference), joined_floor(stats, reference)    the rest of cost and floor
//   kCancellation                      per site, the size of the terms that cancel in joined_cost
//
// The sums come from a disjoint sparse table, as in FitTable. Each is about the reference of a
// chunk within its own block, so it keeps its digits as the scanner's do.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

#include "model/range_costs.hpp"
#include "support/highest_bit.hpp"
#include "support/logarithm.hpp"

namespace exactseg {

template <typename Family> class AdditiveRanges final : public RangeCosts {
public:
  // Null if the site that a link reaches back to may lie beyond a whole chunk.
  static std::unique_ptr<RangeCosts> of(const Family &family, Index size) {
    auto ranges = std::make_unique<AdditiveRanges>(family, size);
    return ranges->is_linked_ && ranges->has_empty_chunk_ ? nullptr : std::move(ranges);
  }

  AdditiveRanges(const Family &family, Index size)
      : family_(family), size_(size), chunks_(size / kChunk),
        levels_(highest_bit(std::max<Index>(chunks_ - 1, 1)) + 1), table_(levels_ * chunks_) {
    if constexpr (Family::kHasLinks) {
      is_linked_ = family.is_correlated();
    }
    choose_references();
    for (Index level = 1; level < levels_; ++level) {
      const Index half = power_of_two_index(level);
      for (Index middle = half; middle < chunks_; middle += 2 * half) {
        accumulate(level, middle, middle - 1, half, -1);
        accumulate(level, middle, middle, std::min(half, chunks_ - middle), 1);
      }
    }
  }

  // The statistics, the cut's chunk, and what a link in place of an opening at the edge would add.
  [[nodiscard]] Index width() const override { return kStats + 1 + (is_linked_ ? kStats : 0); }

  double summarise(Index cut, Index edge, double *half) const override {
    const auto [start, stop] = std::minmax(cut, edge);
    const Index first = (start + kChunk - 1) / kChunk;
    const Index last = (stop / kChunk) - 1;
    const Index chunk = cut / kChunk;
    Totals totals = table_[first];
    Index middle = first;
    if (first != last) {
      const Index level = highest_bit(differing_bits(first, last));
      middle = last / power_of_two_index(level) * power_of_two_index(level);
      totals = level > 0 ? table_[(level * chunks_) + first] : about(first, last);
      add(table_[(level * chunks_) + last], totals);
    }
    totals = family_.recentred(totals, references_[middle], references_[chunk]);
    add(edge < cut ? sum_sites(start, first * kChunk, references_[chunk])
                   : sum_sites((last + 1) * kChunk, stop, references_[chunk]),
        totals);
    if (is_linked_) {
      const Totals link = link_beyond_opening(edge, references_[chunk]);
      for (Index k = 0; k < kStats; ++k) {
        totals[k] -= edge < cut ? link[k] : 0.0;
        half[kStats + 1 + k] = link[k];
      }
    }
    const double own_part = family_.take_own_part(totals);
    std::copy(totals.begin(), totals.end(), half);
    half[kStats] = static_cast<double>(chunk);
    return own_part;
  }

  void join(const TileValues *own, const double *others, const JoinOutput &out) const override {
    const typename Family::Formula formula = family_;
    for (Index j = 0; j < out.count; ++j, others += width()) {
      const Reference reference = reference_in(others);
      for (Index lane = 0; lane < kTile; lane += kPacketSize) {
        formula.joined_cost(joined(own, others, lane), reference).store(&out[j][lane]);
      }
    }
  }

  // The older sites lie beyond the other half's edge, and may hold no data to link to.
  void join_floors(const TileValues *own, const double *others,
                   const JoinOutput &out) const override {
    join(own, others, out);
    for (Index j = 0; j < out.count; ++j, others += width()) {
      for (Index lane = 0; lane < kTile; lane += kPacketSize) {
        Stats stats = joined(own, others, lane);
        for (Index k = 0; k < kStats && is_linked_; ++k) {
          stats[k] = stats[k] + others[kStats + 1 + k];
        }
        smaller(family_.joined_floor(stats, reference_in(others)), Lanes(&out[j][lane]))
            .store(&out[j][lane]);
      }
    }
  }

  [[nodiscard]] double cancellation(Index sites, double join) const override {
    return join + (Family::kCancellation * (static_cast<double>(sites + 1024) + (2.0 * join)));
  }

  [[nodiscard]] SignalShape shape() const override { return {1, 1}; }
  [[nodiscard]] double position(Index /*site*/) const override { return 0.0; }
  void signals(const TileValues *own, const double *other, TileValues *mean,
               TileValues *variance) const override {
    for (Index lane = 0; lane < kTile; lane += kPacketSize) {
      const auto moments = family_.moments(joined(own, other, lane), reference_in(other));
      moments.mean.store(&(*mean)[lane]);
      moments.variance.store(&(*variance)[lane]);
    }
  }

private:
  static constexpr Index kStats = Family::kStats;
  using Stats = std::array<Lanes, kStats>;
  using Totals = std::array<double, kStats>;
  using Reference = typename Family::Reference;

  static void add(const Totals &more, Totals &totals) {
    for (Index k = 0; k < kStats; ++k) {
      totals[k] += more[k];
    }
  }

  static EXACTSEG_INLINE Stats joined(const TileValues *own, const double *other, Index lane) {
    Stats stats;
    EXACTSEG_UNROLL
    for (Index k = 0; k < kStats; ++k) {
      stats[k] = Lanes(&own[k][lane]) + other[k];
    }
    return stats;
  }

  [[nodiscard]] const Reference &reference_in(const double *half) const {
    return references_[static_cast<Index>(half[kStats])];
  }

  // A chunk's statistics about the reference of another.
  [[nodiscard]] Totals about(Index chunk, Index other) const {
    return family_.recentred(table_[chunk], references_[chunk], references_[other]);
  }

  [[nodiscard]] Totals sum_sites(Index start, Index stop, const Reference &reference) const {
    static constexpr TileValues kSteps{{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
    Stats sums;
    sums.fill(0.0);
    for (Index site = start; site < stop; site += kPacketSize) {
      const Stats terms = family_.terms(site, reference, false);
      const Lanes is_inside = static_cast<double>(stop - site) - Lanes(kSteps.data());
      for (Index k = 0; k < kStats; ++k) {
        sums[k] = sums[k] + select(is_inside, terms[k], 0.0);
      }
    }
    Totals totals;
    for (Index k = 0; k < kStats; ++k) {
      totals[k] = packet::predux(sums[k].value);
    }
    return totals;
  }

  [[nodiscard]] Index next_with_data(Index site, Index stop) const {
    while (site < stop && !family_.is_informative(site)) {
      ++site;
    }
    return site;
  }

  // The noise's law is reversible, so this serves a mirrored pass's floor too.
  [[nodiscard]] Totals link_beyond_opening(Index edge, const Reference &reference) const {
    Totals totals{};
    if constexpr (Family::kHasLinks) {
      const Index site = next_with_data(edge, size_);
      const Stats link = family_.terms(site, reference, false);
      const Stats opening = family_.terms(site, reference, true);
      for (Index k = 0; k < kStats; ++k) {
        totals[k] = first_of(link[k] - opening[k]);
      }
    }
    return totals;
  }

  // A chunk without data takes the reference before it.
  void choose_references() {
    Reference reference = family_.reference(std::min(next_with_data(0, size_), size_ - 1));
    for (Index chunk = 0; chunk < chunks_; ++chunk) {
      const Index stop = (chunk + 1) * kChunk;
      if (const Index site = next_with_data(chunk * kChunk, stop); site < stop) {
        reference = family_.reference(site);
        reference = family_.reference_of(sum_sites(site, stop, reference), reference);
        table_[chunk] = sum_sites(site, stop, reference);
      } else {
        has_empty_chunk_ = true;
      }
      references_.push_back(reference);
    }
  }

  void accumulate(Index level, Index middle, Index chunk, Index count, Index direction) {
    Totals totals{};
    for (; count > 0; --count, chunk += direction) {
      add(about(chunk, middle), totals);
      table_[(level * chunks_) + chunk] = totals;
    }
  }

  const Family &family_;
  Index size_;
  Index chunks_;
  Index levels_;
  bool is_linked_ = false;
  bool has_empty_chunk_ = false;
  std::vector<Reference> references_; // per chunk
  std::vector<Totals> table_;         // [level][chunk]
};

} // namespace exactseg
