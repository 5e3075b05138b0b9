// Nanoseconds of CPU time per live pair in one forward pass, beside the floor: one vector
// exponential and the lanes' multiply-adds, on data that stay in the first-level cache.
#include <algorithm>
#include <cstdio>
#include <ctime>
#include <numeric>
#include <random>

#include "models/paper/polynomial_cost.hpp"
#include "recursion/forward.hpp"
#include "recursion/lane_product.hpp"
#include "support/exponential.hpp"

namespace exactseg {
namespace {

constexpr Index kSize = 10'000;
constexpr Index kFloorPatches = 20'000;

Series alternating_series(Index block_length) {
  ModelInput input;
  std::mt19937_64 random(0); // NOLINT(*-msc51-*,*-random-generator-seed): a fixed input
  std::normal_distribution<double> noise;
  for (Index i = 0; i < kSize; ++i) {
    input.columns["position"].push_back(static_cast<double>(i));
    input.columns["value"].push_back(0.7 *
                                     (noise(random) + (i / block_length % 2 == 0 ? 0.0 : 2.0)));
  }
  input.columns["weight"].assign(kSize, 1.0);
  input.layout.first_point.resize(kSize + 1);
  std::iota(input.layout.first_point.begin(), input.layout.first_point.end(), 0);
  input.settings = {{"degree", {0.0}}, {"spread", {0.5}}};
  return Series(input);
}

// `work` returns how many pairs it did.
template <typename Work> double nanoseconds_per_pair(const Work &work) {
  const std::clock_t began = std::clock();
  const auto pairs = static_cast<double>(work());
  return 1e9 * static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC / pairs;
}

template <typename Exponentials> Index floor_work(Index lanes, const Exponentials &exponentials) {
  Patch exponent{};
  Patch weight{};
  std::vector<TileValues> sums(lanes);
  TileValues ones;
  ones.fill(1.0);
  const std::vector<TileValues> mantissa(lanes, ones);
  for (Index patch = 0; patch < kFloorPatches; ++patch) {
    exponent[patch % kTile].fill(-static_cast<double>(patch % 40));
    exponentials(exponent, weight);
    add_lane_products(mantissa.data(), lanes, weight, sums.data());
  }
  return sums[0][0] > 0.0 ? kFloorPatches * kTile * kTile : 0;
}

void report(Index block_length, Index lanes) {
  const PolynomialCost cost(alternating_series(block_length));
  std::vector<double> log_tilts(lanes);
  for (Index lane = 0; lane < lanes; ++lane) {
    log_tilts[lane] = -14.0 + (0.2 * static_cast<double>(lane));
  }
  Monitor monitor(1, {});
  const auto ours = [](const Patch &in, Patch &out) {
    for_each_exponential([&](Index s) { return Row(in[s]); },
                         [&](Index s, const Row &value) { value.store(out[s]); });
  };
  const auto eigens = [](const Patch &in, Patch &out) {
    for (Index s = 0; s < kTile; ++s) {
      map_packets([](Packet x) { return packet::pexp(x); }, Row(in[s])).store(out[s]);
    }
  };
  double pass = kInfinity;
  double floor = kInfinity;
  double eigen_floor = kInfinity;
  for (int repeat = 0; repeat < 25; ++repeat) {
    pass = std::min(pass, nanoseconds_per_pair(
                              [&] { return forward_pass(cost, log_tilts, 1e-13, monitor).pairs; }));
    floor = std::min(floor, nanoseconds_per_pair([&] { return floor_work(lanes, ours); }));
    eigen_floor =
        std::min(eigen_floor, nanoseconds_per_pair([&] { return floor_work(lanes, eigens); }));
  }
  std::printf("| %s | %td | %td | %.2f | %.2f | %.2f | %.2f |\n", EXACTSEG_INSTRUCTION_SET,
              block_length, lanes, pass, floor, pass / floor, eigen_floor);
}

} // namespace
} // namespace exactseg

int main() { // NOLINT(*-exception-escape)
  exactseg::report(1000, 8);
  exactseg::report(1000, 16);
  exactseg::report(100, 8);
}
