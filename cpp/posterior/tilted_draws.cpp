#include "posterior/tilted_draws.hpp"

#include <vector>

#include "prior/mixture.hpp"
#include "recursion/forward.hpp"
#include "recursion/walk_back.hpp"

namespace exactseg {

TiltedDraws tilted_draws(const BlockCost &cost, double log_tilt, double tol, Index count,
                         std::uint64_t seed, Monitor &monitor) {
  monitor.expect(1.0);
  const ForwardTable table =
      forward_pass(cost, std::vector<double>(kLaneMultiple, log_tilt), tol, monitor);
  Random random(seed);
  return {table.log_value(table.size, 0),
          draw_from_lanes(cost, table, std::vector<Index>(count), random, monitor)};
}

} // namespace exactseg
