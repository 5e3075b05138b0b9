#pragma once

#include <cstdint>
#include <vector>

#include "sampler/chain.hpp"
#include "support/monitor.hpp"

namespace exactseg::sampler {

struct Schedule {
  Index burn_in;
  Index draws;
  Index thin;              // steps per draw
  Index most_changepoints; // that one chain may keep
};

struct Start {
  std::vector<Index> changepoints;
  std::uint64_t seed;
};

struct Trace {
  std::vector<Site> changepoints; // draw after draw
  std::vector<Site> counts;       // per draw
  Index accepted = 0;             // after the burn-in
};

// One chain per start. Throws std::length_error once a chain's draws are set to pass the limit.
std::vector<Trace> run_chains(const Target &target, Proposal proposal, const Schedule &schedule,
                              const std::vector<Start> &starts, Monitor &monitor);

} // namespace exactseg::sampler
