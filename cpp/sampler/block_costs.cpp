#include "sampler/block_costs.hpp"

#include <memory>
#include <vector>

#include "model/block_model.hpp"
#include "support/keyed_random.hpp"

namespace exactseg::sampler {

BlockCosts fitted_costs(const BlockModel &model) {
  struct Known {
    Index start = 0;
    Index stop = 0;
    double cost = 0.0;
  };
  constexpr std::size_t kSlots = 1U << 16U;
  return [fitter = std::shared_ptr(model.fitter()),
          slots = std::vector<Known>(kSlots)](Index start, Index stop) mutable {
    Known &known = slots[subkey(subkey(0, start), stop) % kSlots];
    if (known.start != start || known.stop != stop) {
      known = {start, stop, fitter->fit(start, stop)};
    }
    return known.cost;
  };
}

} // namespace exactseg::sampler
