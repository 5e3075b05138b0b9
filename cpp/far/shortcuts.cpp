#include "far/shortcuts.hpp"

#include <algorithm>
#include <utility>

namespace exactseg {
namespace {

class CostWithShortcuts final : public BlockCost {
public:
  [[nodiscard]] Index size() const override { return plain->size(); }
  [[nodiscard]] Index min_size() const override { return plain->min_size(); }
  [[nodiscard]] std::unique_ptr<CostScanner> scanner() const override { return plain->scanner(); }
  [[nodiscard]] bool splits_freely() const override { return plain->splits_freely(); }

  std::shared_ptr<const BlockCost> plain;
  std::shared_ptr<const RangeCosts> ranges;
  std::shared_ptr<const FarField> field;
  bool is_mirrored = false;
};

} // namespace

Shortcuts shortcuts_of(const BlockCost &cost) {
  const auto *found = dynamic_cast<const CostWithShortcuts *>(&cost);
  if (found == nullptr) {
    return {};
  }
  return {{found->ranges.get(), cost.size(), found->is_mirrored}, found->field.get()};
}

TwoWayCost with_ranges(const TwoWayCost &cost, const std::shared_ptr<const RangeCosts> &ranges) {
  const auto wrap = [&](const std::shared_ptr<const BlockCost> &plain, bool is_mirrored) {
    auto wrapped = std::make_shared<CostWithShortcuts>();
    wrapped->plain = plain;
    wrapped->ranges = ranges;
    wrapped->is_mirrored = is_mirrored;
    return wrapped;
  };
  return {wrap(cost.forward, false), wrap(cost.mirrored, true)};
}

TwoWayCost with_field(const TwoWayCost &cost, const std::shared_ptr<const FarField> &field) {
  const auto add_field = [&](const BlockCost &ranged) {
    auto copy =
        std::make_shared<CostWithShortcuts>(dynamic_cast<const CostWithShortcuts &>(ranged));
    copy->field = field;
    return copy;
  };
  return {add_field(*cost.forward), add_field(*cost.mirrored)};
}

EdgeValues in_field_order(const RangeView &view, EdgeValues values) {
  if (!view.is_mirrored) {
    return values;
  }
  const Shortcuts mirror{view};
  return {values.lanes, mirror.edges(values.edges),
          [mirror, read = std::move(values.read)](Span edges, LeafValues &out) {
            read(mirror.edges(edges), out);
            std::reverse(out.scores.begin(), out.scores.end());
            for (Index lane = 0; lane < out.mantissas.lines(); ++lane) {
              double *line = out.mantissas.numbers(lane);
              std::reverse(line, line + edges.count());
            }
          }};
}

} // namespace exactseg
