#include "recursion/vector_build.hpp"

#include "support/row.hpp"

namespace exactseg {

VectorBuild vector_build() {
  return {static_cast<int>(kPacketSize),
          {EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION}};
}

} // namespace exactseg
