// Labels 0 .. k - 1 whose shares have a symmetric Dirichlet prior. Each label has a value, and the
// signal is the expected value.
#include <algorithm>
#include <numeric>

#include "model/registry.hpp"
#include "model/saved_states.hpp"
#include "models/shared/flat_signals.hpp"
#include "models/shared/one_channel.hpp"
#include "stream/open_blocks.hpp"
#include "support/keyed_random.hpp"
#include "support/log_sum.hpp"
#include "support/logarithm.hpp"

namespace exactseg {
namespace {

// -log(part / whole)
EXACTSEG_INLINE Lanes surprise(Lanes part, Lanes whole) { return LogRatio(whole, part).log(); }
// What a label's points cost at its own share.
EXACTSEG_INLINE Lanes least_cost(Lanes count, Lanes total) {
  return select(count, count * surprise(count, total), 0.0);
}

class CategoricalCost final : public ChannelCost {
public:
  explicit CategoricalCost(const ModelInput &input)
      : ChannelCost(input), label_(input.column("label").begin(), input.column("label").end()),
        value_(input.settings.at("values")), concentration_(input.setting("concentration")),
        prior_total_(concentration_ * static_cast<double>(value_.size())) {}

  [[nodiscard]] std::unique_ptr<CostScanner> scanner() const override {
    return std::make_unique<Scanner>(*this);
  }
  [[nodiscard]] std::unique_ptr<SignalScanner> signal_scanner(const double *mean) const override {
    return std::make_unique<Signals>(*this, mean);
  }
  [[nodiscard]] std::unique_ptr<BlockFitter> fitter() const override {
    return std::make_unique<Fitter>(*this);
  }

private:
  // Calls action(label) for the points with data among the sites start .. stop - 1.
  template <typename Action>
  void for_each_label(Index start, Index stop, const Action &action) const {
    const std::vector<Index> &first_point = layout().first_point;
    for (Index i = first_point[std::min(start, size())]; i < first_point[std::min(stop, size())];
         ++i) {
      if (label_[i] >= 0) {
        action(label_[i]);
      }
    }
  }

  // The order of the points does not matter, so each in turn pays for its predictive probability
  // (concentration + the label's count) / (k * concentration + the total).
  class Scanner final : public CostScanner {
  public:
    static constexpr Index kCost = 0;
    static constexpr Index kTotal = 1;
    static constexpr Index kCounts = 2;

    explicit Scanner(const CategoricalCost &cost)
        : state(kCounts + cost.value_.size()), cost_(cost) {}

    void scan(Index tile, Index patch, Patch &cost) override {
      scan_with(tile, patch, cost, [](Index /*start*/) {});
    }

    template <typename More>
    void scan_with(Index tile, Index patch, Patch &cost, const More &more) {
      if (patch == tile) {
        std::fill(state.begin(), state.end(), TileValues{});
      }
      const double concentration = cost_.concentration_;
      const double prior_total = cost_.prior_total_;
      for (Index start = kTile - 1; start >= 0; --start) {
        TileValues holds;
        (patch == tile ? ends_from(start) : Row(1.0)).store(holds);
        const Index site = (patch * kTile) + start;
        cost_.for_each_label(site, site + 1, [&](Index label) {
          EXACTSEG_UNROLL
          for (Index lane = 0; lane < kTile; lane += kPacketSize) {
            const Lanes added(&holds[lane]);
            const Lanes total(&state[kTotal][lane]);
            const Lanes count(&state[kCounts + label][lane]);
            const Lanes price = surprise(count + concentration, total + prior_total);
            multiply_add(added, price, Lanes(&state[kCost][lane])).store(&state[kCost][lane]);
            (total + added).store(&state[kTotal][lane]);
            (count + added).store(&state[kCounts + label][lane]);
          }
        });
        cost[start] = state[kCost];
        more(start);
      }
    }

    void floor(Index /*tile*/, Index /*patch*/, TileValues &floor) override {
      for (Index lane = 0; lane < kTile; lane += kPacketSize) {
        Lanes entropy = 0.0;
        for (Index k = kCounts; k < length(state); ++k) {
          entropy = entropy + least_cost(Lanes(&state[k][lane]), Lanes(&state[kTotal][lane]));
        }
        entropy.store(&floor[lane]);
      }
    }

    std::vector<TileValues> state; // per end

  private:
    const CategoricalCost &cost_;
  };

  class Signals final : public FlatSignals {
  public:
    Signals(const CategoricalCost &cost, const double *mean)
        : FlatSignals(cost.layout(), mean), scanner_(cost), cost_(cost) {}

    void skip(Index tile, Index patch) override { scanner_.scan(tile, patch, means); }
    void save(Index slot) override {
      saved_.save(slot, scanner_.state.data(), length(scanner_.state));
    }
    void restore(Index slot) override {
      saved_.restore(slot, scanner_.state.data(), length(scanner_.state));
    }
    void scan(Index tile, Index patch, Patch &cost) override {
      Row sum = 0.0;
      for (Index k = 0; k < length(cost_.value_); ++k) {
        sum = multiply_add(patch == tile ? cost_.concentration_ : share(k), cost_.value_[k], sum);
      }
      scanner_.scan_with(tile, patch, cost, [&](Index start) {
        const Index site = (patch * kTile) + start;
        cost_.for_each_label(site, site + 1, [&](Index label) {
          sum = multiply_add(patch == tile ? ends_from(start) : 1.0, cost_.value_[label], sum);
        });
        const Row total = Row(scanner_.state[Scanner::kTotal]) + cost_.prior_total_;
        (sum / total).store(means[start]);
        if (needs_variances()) {
          Row squares = 0.0;
          for (Index k = 0; k < length(cost_.value_); ++k) {
            const Row gap = Row(means[start]) - cost_.value_[k];
            squares = multiply_add(share(k) * gap, gap, squares);
          }
          (squares / (total * (total + 1.0))).store(variances[start]);
        }
      });
    }

  private:
    [[nodiscard]] Row share(Index label) const {
      return Row(scanner_.state[Scanner::kCounts + label]) + cost_.concentration_;
    }

    Scanner scanner_;
    const CategoricalCost &cost_;
    SavedStates<TileValues> saved_;
  };

  class Fitter final : public BlockFitter {
  public:
    explicit Fitter(const CategoricalCost &cost) : cost_(cost) {}

    double fit(Index start, Index stop) override {
      std::vector<double> counts(cost_.value_.size());
      cost_.for_each_label(start, stop, [&](Index label) { counts[label] += 1.0; });
      const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
      double cost = first_of(log_rising_excess(cost_.prior_total_, total)) +
                    (total * std::log(static_cast<double>(counts.size())));
      for (double &count : counts) {
        cost -= count > 0.0 ? first_of(log_rising_excess(cost_.concentration_, count)) : 0.0;
        count += cost_.concentration_;
      }
      posterior_ = std::move(counts);
      return cost;
    }
    // The posterior's concentration for each label.
    void describe(std::vector<double> &parameters) override {
      parameters.insert(parameters.end(), posterior_.begin(), posterior_.end());
    }
    void write_signal(const SignalSlice &slice, std::optional<std::uint64_t> key) override {
      std::vector<double> log_share(posterior_.size());
      for (Index k = 0; k < length(posterior_); ++k) {
        log_share[k] =
            key ? log_gamma_draw(subkey(*key, k), posterior_[k]) : std::log(posterior_[k]);
      }
      const double log_total = log_sum(log_share);
      double signal = 0.0;
      for (Index k = 0; k < length(posterior_); ++k) {
        signal += std::exp(log_share[k] - log_total) * cost_.value_[k];
      }
      fill_signal(slice, signal);
    }

  private:
    const CategoricalCost &cost_;
    std::vector<double> posterior_;
  };

  std::vector<Index> label_; // per point; -1 where it is missing
  std::vector<double> value_;
  double concentration_;
  double prior_total_;
};

// A block's own fields are its labels' counts. The value of a point is its label.
class CategoricalStream final : public StreamModel {
public:
  explicit CategoricalStream(const ModelInput &input)
      : value_(input.settings.at("values")), concentration_(input.setting("concentration")),
        prior_total_(concentration_ * static_cast<double>(value_.size())) {}

  [[nodiscard]] OpenBlocks no_blocks() const override { return {length(value_), 0}; }

  void add(const Reading &point, OpenBlocks &blocks) override {
    for (Index p = 0; p < blocks.packets(); ++p) {
      Lanes *fields = blocks.packet(p);
      Lanes &count = fields[OpenBlocks::kOwn + static_cast<Index>(point.value)];
      Lanes &total = fields[OpenBlocks::kSites];
      Lanes &cost = fields[OpenBlocks::kCost];
      cost = cost + surprise(count + concentration_, total + prior_total_);
      count = count + 1.0;
      total = total + 1.0;
    }
  }
  Lanes floor(const Lanes *fields) override {
    Lanes entropy = 0.0;
    for (Index k = 0; k < length(value_); ++k) {
      entropy = entropy + least_cost(fields[OpenBlocks::kOwn + k], fields[OpenBlocks::kSites]);
    }
    return entropy;
  }
  Moments next(const Reading & /*point*/, const OpenBlocks &blocks, Index packet) override {
    const Lanes *fields = blocks.packet(packet);
    const auto share = [&](Index k) {
      return (fields[OpenBlocks::kOwn + k] + concentration_) /
             (fields[OpenBlocks::kSites] + prior_total_);
    };
    Moments value{0.0, 0.0};
    for (Index k = 0; k < length(value_); ++k) {
      value.mean = multiply_add(share(k), value_[k], value.mean);
    }
    for (Index k = 0; k < length(value_); ++k) {
      const Lanes gap = value.mean - value_[k];
      value.variance = multiply_add(share(k) * gap, gap, value.variance);
    }
    return value;
  }

private:
  std::vector<double> value_;
  double concentration_;
  double prior_total_;
};

[[maybe_unused]] const bool kStreamsCategorical = register_stream<CategoricalStream>("categorical");
[[maybe_unused]] const bool kHasCategorical =
    register_model<OneChannel<CategoricalCost>>("categorical");

} // namespace
} // namespace exactseg
