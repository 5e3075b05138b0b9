// How the recursions in this module were compiled.
#pragma once

#include <array>

namespace exactseg {

struct VectorBuild {
  int width; // doubles per register
  std::array<int, 3> eigen;
};

VectorBuild vector_build();

} // namespace exactseg
