#pragma once

#include <vector>

#include "support/index.hpp"

namespace exactseg {

struct JacobiNode {
  double log_p;
  double log_complement; // log(1 - p)
  double log_weight;
};

// The Gauss rule for the density p^alpha (1 - p)^beta on (0, 1), in increasing p.
// Both p and 1 - p keep their relative accuracy, and so do the smallest weights.
std::vector<JacobiNode> gauss_jacobi(Index count, double alpha, double beta);

} // namespace exactseg
