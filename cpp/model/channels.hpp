#pragma once

#include <memory>
#include <vector>

#include "model/block_model.hpp"

namespace exactseg {

// Models of the same layout that share their change points. Their costs add, and their channels
// follow one another.
std::shared_ptr<BlockModel> join_channels(std::vector<std::shared_ptr<BlockModel>> parts);

} // namespace exactseg
