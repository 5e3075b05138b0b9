#include "model/channels.hpp"

#include <algorithm>
#include <utility>

#include "support/keyed_random.hpp"
#include "support/row.hpp"

namespace exactseg {
namespace {

using Parts = std::vector<std::shared_ptr<BlockModel>>;

template <typename Scanner>
void scan_all(const std::vector<std::unique_ptr<Scanner>> &scanners, Index tile, Index patch,
              Patch &cost) {
  scanners.front()->scan(tile, patch, cost);
  Patch more;
  for (Index part = 1; part < length(scanners); ++part) {
    scanners[part]->scan(tile, patch, more);
    for (Index start = 0; start < kTile; ++start) {
      (Row(cost[start]) + more[start]).store(cost[start]);
    }
  }
}

class JoinedScanner final : public CostScanner {
public:
  void scan(Index tile, Index patch, Patch &cost) override { scan_all(parts, tile, patch, cost); }
  void floor(Index tile, Index patch, TileValues &floor) override {
    floor.fill(0.0);
    for (const auto &part : parts) {
      TileValues more;
      part->floor(tile, patch, more);
      (Row(floor) + more).store(floor);
    }
  }
  [[nodiscard]] double excess(Index patch) const override {
    double total = 0.0;
    for (const auto &part : parts) {
      total += part->excess(patch);
    }
    return total;
  }

  std::vector<std::unique_ptr<CostScanner>> parts;
};

// The parts' summaries follow one another. Their signals are constants, so they have no excess.
class JoinedRanges final : public RangeCosts {
public:
  explicit JoinedRanges(std::vector<std::unique_ptr<RangeCosts>> parts) : parts_(std::move(parts)) {
    for (const auto &part : parts_) {
      offsets_.push_back(offsets_.back() + part->width());
      channels_ += part->shape().channels;
    }
  }

  [[nodiscard]] Index width() const override { return offsets_.back(); }
  double summarise(Index cut, Index edge, double *half) const override {
    double own_part = 0.0;
    for (Index i = 0; i < length(parts_); ++i) {
      own_part += parts_[i]->summarise(cut, edge, half + offsets_[i]);
    }
    return own_part;
  }
  void join(const TileValues *own, const double *others, const JoinOutput &out) const override {
    add_up(&RangeCosts::join, own, others, out);
  }
  void join_floors(const TileValues *own, const double *others,
                   const JoinOutput &out) const override {
    add_up(&RangeCosts::join_floors, own, others, out);
  }
  [[nodiscard]] double cancellation(Index sites, double join) const override {
    double total = 0.0;
    for (const auto &part : parts_) {
      total += part->cancellation(sites, join);
    }
    return total;
  }

  [[nodiscard]] SignalShape shape() const override { return {channels_, 1}; }
  [[nodiscard]] double position(Index /*site*/) const override { return 0.0; }
  void signals(const TileValues *own, const double *other, TileValues *mean,
               TileValues *variance) const override {
    for (Index i = 0, c = 0; i < length(parts_); c += parts_[i++]->shape().channels) {
      parts_[i]->signals(own + offsets_[i], other + offsets_[i], mean + c, variance + c);
    }
  }

private:
  void add_up(decltype(&RangeCosts::join) join, const TileValues *own, const double *others,
              const JoinOutput &out) const {
    for (Index j = 0; j < out.count; ++j, others += width()) {
      Row total = 0.0;
      for (Index i = 0; i < length(parts_); ++i) {
        (*parts_[i].*join)(own + offsets_[i], others + offsets_[i], {1, &out[j], 1});
        total = total + out[j];
      }
      total.store(out[j]);
    }
  }

  std::vector<std::unique_ptr<RangeCosts>> parts_;
  std::vector<Index> offsets_{0};
  Index channels_ = 0;
};

class JoinedCost final : public BlockCost {
public:
  [[nodiscard]] Index size() const override { return parts.front()->size(); }
  [[nodiscard]] Index min_size() const override { return parts.front()->min_size(); }
  [[nodiscard]] std::unique_ptr<CostScanner> scanner() const override {
    auto joined = std::make_unique<JoinedScanner>();
    for (const auto &part : parts) {
      joined->parts.push_back(part->scanner());
    }
    return joined;
  }
  [[nodiscard]] std::unique_ptr<RangeCosts> range_costs() const override {
    std::vector<std::unique_ptr<RangeCosts>> ranges;
    for (const auto &part : parts) {
      ranges.push_back(part->range_costs());
      if (!ranges.back() || ranges.back()->shape().terms > 1) {
        return nullptr;
      }
    }
    return std::make_unique<JoinedRanges>(std::move(ranges));
  }

  std::vector<std::shared_ptr<const BlockCost>> parts;
};

class JoinedSignals final : public SignalScanner {
public:
  JoinedSignals(const Parts &parts, const double *mean, Monitor &monitor) : parts_(parts) {
    for (const auto &part : parts) {
      scanners_.push_back(part->signal_scanner(mean, monitor));
      if (mean != nullptr) {
        mean += part->channels() * part->layout().points();
      }
    }
  }

  void skip(Index tile, Index patch) override { for_each(&SignalScanner::skip, tile, patch); }
  void save(Index slot) override { for_each(&SignalScanner::save, slot); }
  void restore(Index slot) override { for_each(&SignalScanner::restore, slot); }
  void begin_sums() override { for_each(&SignalScanner::begin_sums); }
  void scan(Index tile, Index patch, Patch &cost) override {
    scan_all(scanners_, tile, patch, cost);
  }
  void add(Index tile, Index patch, const Patch &probability, const PointSums &sums) override {
    PointSums own = sums;
    for (Index part = 0; part < length(parts_); ++part) {
      scanners_[part]->add(tile, patch, probability, own);
      own.values += parts_[part]->channels();
    }
  }

private:
  template <typename Method, typename... Arguments>
  void for_each(Method method, Arguments... arguments) {
    for (const auto &scanner : scanners_) {
      (*scanner.*method)(arguments...);
    }
  }

  const Parts &parts_;
  std::vector<std::unique_ptr<SignalScanner>> scanners_;
};

class JoinedFitter final : public BlockFitter {
public:
  explicit JoinedFitter(const Parts &parts) : parts_(parts) {
    for (const auto &part : parts) {
      fitters_.push_back(part->fitter());
    }
  }

  double fit(Index start, Index stop) override {
    double cost = 0.0;
    for (const auto &fitter : fitters_) {
      cost += fitter->fit(start, stop);
    }
    return cost;
  }
  void describe(std::vector<double> &parameters) override {
    for (const auto &fitter : fitters_) {
      fitter->describe(parameters);
    }
  }
  void write_signal(const SignalSlice &slice, std::optional<std::uint64_t> key) override {
    SignalSlice own = slice;
    for (Index part = 0; part < length(parts_); ++part) {
      fitters_[part]->write_signal(own, key ? std::optional(subkey(*key, part)) : std::nullopt);
      own.out += parts_[part]->channels() * slice.channel_step;
    }
  }
  void write_polynomial(Index point, std::uint64_t key, Index terms, double *out) override {
    for (Index part = 0; part < length(parts_); ++part) {
      fitters_[part]->write_polynomial(point, subkey(key, part), terms, out);
      out += parts_[part]->channels() * terms;
    }
  }

private:
  const Parts &parts_;
  std::vector<std::unique_ptr<BlockFitter>> fitters_;
};

class JoinedModel final : public BlockModel {
public:
  explicit JoinedModel(Parts parts) : parts_(std::move(parts)) {
    for (const auto &part : parts_) {
      channels_ += part->channels();
      shared_cost_ += part->shared_cost();
      const Index terms = part->signal_terms();
      terms_ = terms_ > 0 && terms > 0 ? std::max(terms_, terms) : 0;
      positions_ = positions_ != nullptr ? positions_ : part->positions();
    }
  }

  [[nodiscard]] const Layout &layout() const override { return parts_.front()->layout(); }
  [[nodiscard]] Index channels() const override { return channels_; }
  [[nodiscard]] Index signal_terms() const override { return terms_; }
  [[nodiscard]] const double *positions() const override { return positions_; }
  [[nodiscard]] double shared_cost() const override { return shared_cost_; }
  [[nodiscard]] TwoWayCost costs() const override {
    auto forward = std::make_shared<JoinedCost>();
    auto mirrored = std::make_shared<JoinedCost>();
    for (const auto &part : parts_) {
      const TwoWayCost cost = part->costs();
      forward->parts.push_back(cost.forward);
      mirrored->parts.push_back(cost.mirrored);
    }
    return {forward, mirrored};
  }
  [[nodiscard]] std::unique_ptr<SignalScanner> signal_scanner(const double *mean,
                                                              Monitor &monitor) const override {
    return std::make_unique<JoinedSignals>(parts_, mean, monitor);
  }
  [[nodiscard]] std::unique_ptr<BlockFitter> fitter() const override {
    return std::make_unique<JoinedFitter>(parts_);
  }

private:
  Parts parts_;
  Index channels_ = 0;
  double shared_cost_ = 0.0;
  Index terms_ = 1;
  const double *positions_ = nullptr;
};

} // namespace

std::shared_ptr<BlockModel> join_channels(std::vector<std::shared_ptr<BlockModel>> parts) {
  return parts.size() == 1 ? parts.front() : std::make_shared<JoinedModel>(std::move(parts));
}

} // namespace exactseg
