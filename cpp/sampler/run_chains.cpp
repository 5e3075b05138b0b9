#include "sampler/run_chains.hpp"

#include <stdexcept>
#include <string>

namespace exactseg::sampler {
namespace {

constexpr Index kStepsPerCheck = 256;
constexpr Index kStepsPerReport = 64 * kStepsPerCheck;

void record(const ChangeSet &changes, const Schedule &schedule, Trace &trace) {
  const Index room = schedule.most_changepoints - length(trace.changepoints);
  if (changes.count() > room / (schedule.draws - length(trace.counts))) {
    throw std::length_error("A draw has " + std::to_string(changes.count()) +
                            " change points, and at that rate a chain would pass its limit of " +
                            std::to_string(schedule.most_changepoints) +
                            ". Take fewer draws, and raise thin to keep the number of steps.");
  }
  trace.counts.push_back(static_cast<Site>(changes.count()));
  Index site = 0;
  for (Index i = 0; i < changes.count(); ++i) {
    site = changes.stop_of(site);
    trace.changepoints.push_back(static_cast<Site>(site));
  }
}

Trace run_chain(Chain &chain, const Schedule &schedule, Monitor &monitor) {
  const double all_steps =
      static_cast<double>(schedule.burn_in) +
      (static_cast<double>(schedule.draws) * static_cast<double>(schedule.thin));
  std::int64_t taken = 0;
  const auto advance = [&](Index steps) {
    Index accepted = 0;
    for (Index i = 0; i < steps; ++i) {
      accepted += chain.step() ? 1 : 0;
      if (++taken % kStepsPerCheck == 0) {
        monitor.check();
      }
      if (taken % kStepsPerReport == 0) {
        monitor.advance(kStepsPerReport / all_steps);
      }
    }
    return accepted;
  };
  advance(schedule.burn_in);
  Trace trace;
  for (Index draw = 0; draw < schedule.draws; ++draw) {
    trace.accepted += advance(schedule.thin);
    record(chain.changes(), schedule, trace);
  }
  return trace;
}

} // namespace

std::vector<Trace> run_chains(const Target &target, Proposal proposal, const Schedule &schedule,
                              const std::vector<Start> &starts, Monitor &monitor) {
  std::vector<Trace> traces(starts.size());
  monitor.expect(static_cast<double>(starts.size()));
  monitor.run(length(starts), [&](Index number) {
    Chain chain(target, proposal, starts[number].changepoints, starts[number].seed);
    traces[number] = run_chain(chain, schedule, monitor);
  });
  return traces;
}

} // namespace exactseg::sampler
