// The BlockModel of one channel, from a cost that is built once per direction.
#pragma once

#include <memory>

#include "model/block_model.hpp"

namespace exactseg {

// A cost that also knows its signal.
class ChannelCost : public BlockCost {
public:
  explicit ChannelCost(const ModelInput &input) : layout_(input.layout) {}

  [[nodiscard]] const Layout &layout() const { return layout_; }
  [[nodiscard]] Index size() const final { return layout_.sites(); }
  [[nodiscard]] Index min_size() const final { return layout_.min_size; }
  [[nodiscard]] virtual std::unique_ptr<SignalScanner> signal_scanner(const double *mean) const = 0;
  [[nodiscard]] virtual std::unique_ptr<BlockFitter> fitter() const = 0;
  [[nodiscard]] virtual Index signal_terms() const { return 1; }
  [[nodiscard]] virtual const double *positions() const { return nullptr; }

private:
  Layout layout_;
};

// A block's evidence must not depend on the direction in which it is read.
template <typename Cost> class OneChannel final : public BlockModel {
public:
  explicit OneChannel(const ModelInput &input)
      : forward_(std::make_shared<const Cost>(input)),
        mirrored_(std::make_shared<const Cost>(input.mirrored())) {}

  [[nodiscard]] const Layout &layout() const override { return forward_->layout(); }
  [[nodiscard]] Index channels() const override { return 1; }
  [[nodiscard]] TwoWayCost costs() const override { return {forward_, mirrored_}; }
  [[nodiscard]] std::unique_ptr<SignalScanner>
  signal_scanner(const double *mean, Monitor & /*monitor*/) const override {
    return forward_->signal_scanner(mean);
  }
  [[nodiscard]] std::unique_ptr<BlockFitter> fitter() const override { return forward_->fitter(); }
  [[nodiscard]] Index signal_terms() const override { return forward_->signal_terms(); }
  [[nodiscard]] const double *positions() const override { return forward_->positions(); }

private:
  std::shared_ptr<const ChannelCost> forward_;
  std::shared_ptr<const ChannelCost> mirrored_;
};

} // namespace exactseg
