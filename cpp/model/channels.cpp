#include "model/channels.hpp"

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

  std::vector<std::unique_ptr<CostScanner>> parts;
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
    }
  }

  [[nodiscard]] const Layout &layout() const override { return parts_.front()->layout(); }
  [[nodiscard]] Index channels() const override { return channels_; }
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
};

} // namespace

std::shared_ptr<BlockModel> join_channels(std::vector<std::shared_ptr<BlockModel>> parts) {
  return parts.size() == 1 ? parts.front() : std::make_shared<JoinedModel>(std::move(parts));
}

} // namespace exactseg
