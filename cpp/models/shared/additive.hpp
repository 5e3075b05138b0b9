// One scanner for every model whose blocks are summed up by a few additive statistics.
//
// The statistics are taken about a reference near the block's own data, so that they keep their
// digits. A Family is built from a ModelInput, and gives (Stats being an array of Lanes):
//
//   kStats, kSizeTerms      how many statistics and size terms there are
//   kHasLinks               whether a site adds other terms when it opens a block
//   is_correlated()         with links, whether they differ from openings
//   is_informative(site)    whether the site has any data
//   is_uniform()            whether the size terms depend on a block's length alone
//   reference(site)         a Reference that suits blocks which hold this site
//   terms(site, reference, opens)    what the sites from there on add, one per lane; 0 past the end
//
// Its base class Formula holds the settings, and no data:
//
//   size_terms(stats)       the costly parts of the cost that depend on the amount of data alone
//   cost(stats, size_terms, reference)    minus the log evidence; 0 for a block without data
//   is_mild(totals)                       whether blocks within such a one may be found by
//   subtraction floor(stats, reference)               minus the log of the largest likelihood
//   moments(stats, reference)             of the signal
//   parameters(stats, reference)          the numbers that BlockFitter::describe appends
//   draw(parameters, key)                 the signal, drawn from the block's posterior
//
// and what additive_ranges.hpp asks for.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

#include "model/moments.hpp"
#include "model/registry.hpp"
#include "model/saved_states.hpp"
#include "models/shared/additive_ranges.hpp"
#include "models/shared/flat_signals.hpp"
#include "models/shared/one_channel.hpp"
#include "support/logarithm.hpp"

namespace exactseg {

// A sum up to this, times the prior's own size, may be subtracted from: that leaves 12 digits.
constexpr double kMildSum = 1e3;

// Whether the first `size` values are equal.
inline bool all_equal(const std::vector<double> &values, Index size) {
  return std::all_of(values.begin(), values.begin() + size,
                     [&](double value) { return value == values[0]; });
}

template <typename Family> class AdditiveCost final : public ChannelCost {
public:
  static constexpr Index kStats = Family::kStats;
  using Stats = std::array<Lanes, kStats>;
  using SizeTerms = std::array<Lanes, Family::kSizeTerms>;
  using Reference = typename Family::Reference;
  using TileStats = std::array<TileValues, kStats>;
  using Totals = std::array<double, kStats>;

  explicit AdditiveCost(const ModelInput &input)
      : ChannelCost(input), family_(input), line_(((tile_count(size()) + 2) * kTile)) {
    Index anchor = 0;
    while (anchor + 1 < size() && !family_.is_informative(anchor)) {
      ++anchor;
    }
    for (Index site = 0; site < size(); ++site) {
      anchor = family_.is_informative(site) ? site : anchor;
      if (site % kTile == 0) {
        tile_references_.push_back(family_.reference(anchor));
      }
    }
    if (family_.is_uniform()) {
      tabulate_size_terms();
    }
  }

  [[nodiscard]] const Family &family() const { return family_; }
  [[nodiscard]] std::unique_ptr<CostScanner> scanner() const override {
    return std::make_unique<Scanner>(*this);
  }
  [[nodiscard]] std::unique_ptr<SignalScanner> signal_scanner(const double *mean) const override {
    return std::make_unique<Signals>(*this, mean);
  }
  [[nodiscard]] std::unique_ptr<BlockFitter> fitter() const override {
    return std::make_unique<Fitter>(*this);
  }
  [[nodiscard]] std::unique_ptr<RangeCosts> range_costs() const override {
    return AdditiveRanges<Family>::of(family_, size());
  }

private:
  // What each of the 16 sites from `first` on adds.
  void load_terms(Index first, const Reference &reference, bool opens, TileStats &out) const {
    for (Index lane = 0; lane < kTile; lane += kPacketSize) {
      const Stats terms = family_.terms(first + lane, reference, opens);
      EXACTSEG_UNROLL
      for (Index k = 0; k < kStats; ++k) {
        terms[k].store(&out[k][lane]);
      }
    }
  }

  // Entry kTile + L of each line belongs to the length L; the entries before, to an empty block.
  void tabulate_size_terms() {
    const Stats opening = family_.terms(0, tile_references_[0], true);
    const Stats link = family_.terms(std::min<Index>(1, size() - 1), tile_references_[0], false);
    size_table_.resize(Family::kSizeTerms * line_);
    static constexpr TileValues kSteps{{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
    for (Index entry = 0; entry < line_; entry += kPacketSize) {
      const Lanes sites = Lanes(kSteps.data()) + static_cast<double>(entry - kTile);
      Stats stats;
      for (Index k = 0; k < kStats; ++k) {
        stats[k] =
            select(sites, multiply_add(sites - 1.0, first_of(link[k]), first_of(opening[k])), 0.0);
      }
      const SizeTerms terms = family_.size_terms(stats);
      for (Index k = 0; k < Family::kSizeTerms; ++k) {
        terms[k].store(&size_table_[(k * line_) + entry]);
      }
    }
  }

  // The statistics of a patch's blocks: those of the tile's own sites up to each end (the head),
  // plus those from each start up to the tile.
  class Sums {
  public:
    struct State {
      Totals linked; // from the latest start up to the tile, as if an older site opened the block
      Totals opened;
      bool has_data;
    };

    explicit Sums(const AdditiveCost &cost) : cost_(cost), family_(cost.family_) {}

    // Calls use(start, lane, stats, reference), for the ends from `lane` on.
    template <typename Use> EXACTSEG_INLINE void scan(Index tile, Index patch, const Use &use) {
      if (patch == tile) {
        begin(tile);
        prepare_diagonal(tile);
      } else {
        prepare_older(tile, patch);
      }
      const Reference shared = cost_.tile_references_[tile];
      for (Index start = 0; start < kTile; ++start) {
        const TileStats &head = *heads_[start];
        const Reference reference = &head == &linked_head_ ? shared : references_[start];
        const Totals rest = rest_at(start);
        for (Index lane = 0; lane < kTile; lane += kPacketSize) {
          use(start, lane, stats_at(head, rest, lane), reference);
        }
      }
    }

    void skip(Index tile, Index patch) {
      if (patch == tile) {
        begin(tile);
      } else {
        prepare_older(tile, patch);
      }
    }

    void floor(Index tile, TileValues &floor) const {
      const Reference &reference = cost_.tile_references_[tile];
      for (Index lane = 0; lane < kTile; lane += kPacketSize) {
        Lanes lowest = family_.floor(stats_at(linked_head_, state.linked, lane), reference);
        if (has_openings()) { // the older sites may hold no data to link to
          const Stats stats = stats_at(*heads_[0], rest_at(0), lane);
          lowest = smaller(lowest, family_.cost(stats, family_.size_terms(stats), reference));
        }
        lowest.store(&floor[lane]);
      }
    }

    State state{};

  private:
    [[nodiscard]] EXACTSEG_INLINE Totals rest_at(Index start) const {
      Totals rest;
      EXACTSEG_UNROLL
      for (Index k = 0; k < kStats; ++k) {
        rest[k] = rests_[k][start];
      }
      return rest;
    }

    [[nodiscard]] bool has_openings() const {
      if constexpr (Family::kHasLinks) {
        return family_.is_correlated();
      }
      return false;
    }

    static EXACTSEG_INLINE Stats stats_at(const TileStats &head, const Totals &rest, Index lane) {
      Stats stats;
      EXACTSEG_UNROLL
      for (Index k = 0; k < kStats; ++k) {
        stats[k] = Lanes(&head[k][lane]) + rest[k];
      }
      return stats;
    }

    // Running sums over the tile's sites from `first` on, which opens the block or is linked.
    void sum_head(Index tile, Index first, const Reference &reference, bool opens,
                  TileStats &head) {
      cost_.load_terms(tile * kTile, reference, false, links_);
      if (has_openings() && opens && first < kTile) {
        const Stats opening = family_.terms((tile * kTile) + first, reference, true);
        for (Index k = 0; k < kStats; ++k) {
          links_[k][first] = first_of(opening[k]);
        }
      }
      Totals total{};
      head = {};
      for (Index end = first; end < kTile; ++end) {
        EXACTSEG_UNROLL
        for (Index k = 0; k < kStats; ++k) {
          head[k][end] = total[k] += links_[k][end];
        }
      }
    }

    void begin(Index tile) {
      state = {};
      if (tile == head_tile_) {
        return;
      }
      head_tile_ = tile;
      sum_head(tile, 0, cost_.tile_references_[tile], false, linked_head_);
      if (has_openings()) {
        Index first = 0;
        while (first < kTile && !family_.is_informative((tile * kTile) + first)) {
          ++first;
        }
        sum_head(tile, first, cost_.tile_references_[tile], true, opened_head_);
      }
    }

    // Each start is its blocks' reference. One without data has the blocks of the next.
    void prepare_diagonal(Index tile) {
      if (prepare_by_subtraction(tile)) {
        return;
      }
      static constexpr TileStats kEmpty{};
      const TileStats *head = &kEmpty;
      Reference reference = cost_.tile_references_[tile];
      rests_ = {};
      for (Index start = kTile - 1; start >= 0; --start) {
        const Index site = (tile * kTile) + start;
        if (family_.is_informative(site)) {
          head = &diagonal_[start];
          reference = family_.reference(site);
          sum_head(tile, start, reference, true, diagonal_[start]);
        }
        heads_[start] = head;
        references_[start] = reference;
      }
    }

    // Where no digits are at stake, a block is the head less the sites up to its start, plus that.
    bool prepare_by_subtraction(Index tile) {
      Totals whole;
      for (Index k = 0; k < kStats; ++k) {
        whole[k] = linked_head_[k].back();
      }
      if (!family_.is_uniform() || !family_.is_mild(whole) || (tile + 1) * kTile > cost_.size()) {
        return false;
      }
      cost_.load_terms(tile * kTile, cost_.tile_references_[tile], true, openings_);
      for (Index k = 0; k < kStats; ++k) {
        (Row(openings_[k]) - linked_head_[k]).store(rests_[k]);
      }
      heads_.fill(&linked_head_);
      return true;
    }

    void prepare_older(Index tile, Index patch) {
      const Reference &reference = cost_.tile_references_[tile];
      cost_.load_terms(patch * kTile, reference, false, links_);
      heads_.fill(&linked_head_);
      Totals linked = state.linked;
      EXACTSEG_UNROLL
      for (Index start = kTile - 1; start >= 0; --start) {
        EXACTSEG_UNROLL
        for (Index k = 0; k < kStats; ++k) {
          rests_[k][start] = linked[k] += links_[k][start];
        }
      }
      if (has_openings()) {
        open_older(patch, reference);
      }
      state.linked = linked;
    }

    // Each start's own link gives way to its opening. One without data has the blocks of the next.
    void open_older(Index patch, const Reference &reference) {
      cost_.load_terms(patch * kTile, reference, true, openings_);
      for (Index k = 0; k < kStats; ++k) {
        for (Index start = 0; start + 1 < kTile; ++start) {
          rests_[k][start] = rests_[k][start + 1] + openings_[k][start];
        }
        rests_[k].back() = state.linked[k] + openings_[k].back();
      }
      for (Index start = kTile - 1; start >= 0 && !family_.is_uniform(); --start) {
        if (family_.is_informative((patch * kTile) + start)) {
          state.has_data = true;
          state.opened = rest_at(start);
          continue;
        }
        for (Index k = 0; k < kStats; ++k) {
          rests_[k][start] = state.opened[k];
        }
        heads_[start] = state.has_data ? &linked_head_ : &opened_head_;
        references_[start] = reference;
      }
    }

    TileStats linked_head_{};
    TileStats opened_head_{};
    TileStats links_{};
    TileStats openings_{};
    std::array<TileStats, kTile> diagonal_{};
    TileStats rests_{}; // per start, what its blocks add to their head
    std::array<const TileStats *, kTile> heads_{};
    std::array<Reference, kTile> references_{}; // of the starts whose head is not linked_head_
    const AdditiveCost &cost_;
    const Family &family_;
    Index head_tile_ = -1;
  };

  // Writes the patch's costs, and calls more(start, lane, stats, reference) beside each.
  template <typename More>
  EXACTSEG_INLINE void scan_costs(Sums &sums, Index tile, Index patch, Patch &cost,
                                  const More &more) const {
    const typename Family::Formula formula = family_; // a copy stays in registers
    const Index line = line_;
    const auto with_size_terms = [&](const auto &size_terms) {
      sums.scan(tile, patch,
                [&](Index start, Index lane, const Stats &stats, const Reference &reference)
                    EXACTSEG_INLINE_LAMBDA {
                      formula.cost(stats, size_terms(lane - start, stats), reference)
                          .store(&cost[start][lane]);
                      more(start, lane, stats, reference);
                    });
    };
    if (size_table_.empty()) {
      with_size_terms([&](Index /*offset*/, const Stats &stats)
                          EXACTSEG_INLINE_LAMBDA { return formula.size_terms(stats); });
      return;
    }
    const double *corner = &size_table_[kTile + first_end(tile - patch)];
    with_size_terms([&](Index offset, const Stats & /*stats*/) EXACTSEG_INLINE_LAMBDA {
      SizeTerms terms;
      EXACTSEG_UNROLL
      for (Index k = 0; k < Family::kSizeTerms; ++k) {
        terms[k] = Lanes(corner + (k * line) + offset);
      }
      return terms;
    });
  }

  class Scanner final : public CostScanner {
  public:
    explicit Scanner(const AdditiveCost &cost) : sums_(cost), cost_(cost) {}

    void scan(Index tile, Index patch, Patch &cost) override {
      cost_.scan_costs(sums_, tile, patch, cost, [](const auto &.../*unused*/) {});
    }
    void floor(Index tile, Index /*patch*/, TileValues &floor) override {
      sums_.floor(tile, floor);
    }

  private:
    Sums sums_;
    const AdditiveCost &cost_;
  };

  class Signals final : public FlatSignals {
  public:
    Signals(const AdditiveCost &cost, const double *mean)
        : FlatSignals(cost.layout(), mean), sums_(cost), cost_(cost) {}

    void skip(Index tile, Index patch) override { sums_.skip(tile, patch); }
    void save(Index slot) override { saved_.save(slot, &sums_.state, 1); }
    void restore(Index slot) override { saved_.restore(slot, &sums_.state, 1); }
    void scan(Index tile, Index patch, Patch &cost) override {
      const typename Family::Formula formula = cost_.family_;
      cost_.scan_costs(sums_, tile, patch, cost,
                       [&](Index start, Index lane, const Stats &stats, const Reference &reference)
                           EXACTSEG_INLINE_LAMBDA {
                             const Moments moments = formula.moments(stats, reference);
                             moments.mean.store(&means[start][lane]);
                             if (needs_variances()) {
                               moments.variance.store(&variances[start][lane]);
                             }
                           });
    }

  private:
    Sums sums_;
    const AdditiveCost &cost_;
    SavedStates<typename Sums::State> saved_;
  };

  class Fitter final : public BlockFitter {
  public:
    explicit Fitter(const AdditiveCost &cost) : cost_(cost), family_(cost.family_) {}

    double fit(Index start, Index stop) override {
      while (start < stop && !family_.is_informative(start)) {
        ++start;
      }
      reference_ = start < stop ? family_.reference(start) : cost_.tile_references_[0];
      const Stats opening = family_.terms(start, reference_, true);
      Totals total{};
      for (Index k = 0; k < kStats && start < stop; ++k) {
        total[k] = first_of(opening[k]);
      }
      TileStats links;
      for (Index first = start + 1; first < stop; first += kTile) {
        cost_.load_terms(first, reference_, false, links);
        const Row within = ends_before(std::min(kTile, stop - first));
        for (Index k = 0; k < kStats; ++k) {
          total[k] += sum_of(within * links[k]);
        }
      }
      std::copy(total.begin(), total.end(), stats_.begin());
      return first_of(family_.cost(stats_, family_.size_terms(stats_), reference_));
    }

    void describe(std::vector<double> &parameters) override {
      const auto own = family_.parameters(stats_, reference_);
      parameters.insert(parameters.end(), own.begin(), own.end());
    }
    void write_signal(const SignalSlice &slice, std::optional<std::uint64_t> key) override {
      fill_signal(slice, key ? family_.draw(family_.parameters(stats_, reference_), *key)
                             : first_of(family_.moments(stats_, reference_).mean));
    }

  private:
    Stats stats_{};
    Reference reference_{};
    const AdditiveCost &cost_;
    const Family &family_;
  };

  Family family_;
  Index line_;
  std::vector<Reference> tile_references_; // from the latest data at or before the first start
  std::vector<double> size_table_;
};

template <typename Family> bool register_additive(const char *name) noexcept {
  return register_model<OneChannel<AdditiveCost<Family>>>(name);
}

} // namespace exactseg
