#pragma once

#include "support/logarithm.hpp"

namespace exactseg {

struct Moments {
  Lanes mean;
  Lanes variance;
};

} // namespace exactseg
