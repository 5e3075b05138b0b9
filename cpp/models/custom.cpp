// Costs that the user's function gave, for every block. There is no floor, so nothing is pruned,
// and no signal: its one channel is 0.
#include <utility>

#include "model/registry.hpp"
#include "models/shared/flat_signals.hpp"

namespace exactseg {
namespace {

// cost(s, t) is entry t (t - 1) / 2 + s.
using CostTable = std::shared_ptr<const std::vector<double>>;

class TableCost final : public BlockCost, public CostScanner {
public:
  TableCost(CostTable table, Index size, Index min_size, bool is_mirrored)
      : table_(std::move(table)), size_(size), min_size_(min_size), is_mirrored_(is_mirrored) {}

  [[nodiscard]] Index size() const override { return size_; }
  [[nodiscard]] Index min_size() const override { return min_size_; }
  [[nodiscard]] std::unique_ptr<CostScanner> scanner() const override {
    return std::make_unique<TableCost>(*this);
  }

  [[nodiscard]] double at(Index start, Index stop) const {
    const Index s = is_mirrored_ ? size_ - stop : start;
    const Index t = is_mirrored_ ? size_ - start : stop;
    return start < stop && stop <= size_ ? (*table_)[(t * (t - 1) / 2) + s] : kInfinity;
  }
  void scan(Index tile, Index patch, Patch &cost) override {
    for (Index start = 0; start < kTile; ++start) {
      for (Index end = 0; end < kTile; ++end) {
        cost[start][end] = at((patch * kTile) + start, first_end(tile) + end);
      }
    }
  }

private:
  CostTable table_;
  Index size_;
  Index min_size_;
  bool is_mirrored_;
};

class TableSignals final : public FlatSignals {
public:
  TableSignals(const Layout &layout, TableCost cost, const double *mean)
      : FlatSignals(layout, mean), cost_(std::move(cost)) {}

  void skip(Index /*tile*/, Index /*patch*/) override {}
  void save(Index /*slot*/) override {}
  void restore(Index /*slot*/) override {}
  void scan(Index tile, Index patch, Patch &cost) override { cost_.scan(tile, patch, cost); }

private:
  TableCost cost_;
};

class TableFitter final : public BlockFitter {
public:
  explicit TableFitter(const TableCost &cost) : cost_(cost) {}

  double fit(Index start, Index stop) override { return cost_.at(start, stop); }
  void describe(std::vector<double> & /*parameters*/) override {}
  void write_signal(const SignalSlice &slice, std::optional<std::uint64_t> /*key*/) override {
    fill_signal(slice, 0.0);
  }

private:
  const TableCost &cost_;
};

class CustomModel final : public BlockModel {
public:
  explicit CustomModel(ModelInput input) : layout_(std::move(input.layout)) {
    const auto table =
        std::make_shared<const std::vector<double>>(std::move(input.settings.at("costs")));
    forward_ = std::make_shared<const TableCost>(table, layout_.sites(), layout_.min_size, false);
    mirrored_ = std::make_shared<const TableCost>(table, layout_.sites(), layout_.min_size, true);
  }

  [[nodiscard]] const Layout &layout() const override { return layout_; }
  [[nodiscard]] Index channels() const override { return 1; }
  [[nodiscard]] TwoWayCost costs() const override { return {forward_, mirrored_}; }
  [[nodiscard]] std::unique_ptr<SignalScanner>
  signal_scanner(const double *mean, Monitor & /*monitor*/) const override {
    return std::make_unique<TableSignals>(layout_, *forward_, mean);
  }
  [[nodiscard]] std::unique_ptr<BlockFitter> fitter() const override {
    return std::make_unique<TableFitter>(*forward_);
  }

private:
  Layout layout_;
  std::shared_ptr<const TableCost> forward_;
  std::shared_ptr<const TableCost> mirrored_;
};

[[maybe_unused]] const bool kHasCustom = register_model<CustomModel>("custom");

} // namespace
} // namespace exactseg
