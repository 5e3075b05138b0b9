// What a pass may use in place of a scan through long blocks. It travels with the block cost.
#pragma once

#include <memory>

#include "far/crossing.hpp"
#include "far/far_field.hpp"
#include "far/far_sums.hpp"
#include "model/block_cost.hpp"

namespace exactseg {

struct Shortcuts {
  RangeView view;                  // its ranges are null where blocks are short
  const FarField *field = nullptr; // never empty

  // The sides of the field that hold the pass's starts and its ends.
  [[nodiscard]] Side starts() const { return view.is_mirrored ? Side::ends : Side::starts; }
  [[nodiscard]] Side ends() const { return opposite(starts()); }
  // The field's leaf for one of the pass's ends.
  [[nodiscard]] Index leaf_of_end(Index t) const {
    return (view.is_mirrored ? view.edge(t) : t - 1) / kLeaf;
  }
  // Between the pass's edges and the field's, in either direction.
  [[nodiscard]] Span edges(const Span &span) const {
    return view.is_mirrored ? Span{view.edge(span.stop - 1), view.edge(span.first - 1)} : span;
  }
  // The starts that the field pairs with an end.
  [[nodiscard]] Span covered(Index t) const {
    const Span &leaves = field->partners(ends(), leaf_of_end(t));
    return leaves.is_empty() ? Span{} : edges(edges_of(starts(), leaves, view.size));
  }
};

Shortcuts shortcuts_of(const BlockCost &cost);

// Both directions of a cost, with shortcuts. The field must have been built on these ranges.
TwoWayCost with_ranges(const TwoWayCost &cost, const std::shared_ptr<const RangeCosts> &ranges);
TwoWayCost with_field(const TwoWayCost &cost, const std::shared_ptr<const FarField> &field);

// Values at a pass's edges, as the field wants them: reversed, if the pass is mirrored.
EdgeValues in_field_order(const RangeView &view, EdgeValues values);

} // namespace exactseg
