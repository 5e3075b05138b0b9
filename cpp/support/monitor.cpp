#include "support/monitor.hpp"

#include <algorithm>
#include <cmath>
#include <exception>
#include <future>
#include <system_error>
#include <utility>
#include <vector>

#include "support/tile.hpp"

namespace exactseg {
namespace {

constexpr auto kPollInterval = std::chrono::milliseconds(100);
constexpr double kTicksPerPass = 1e9;
constexpr Index kPatchesPerReport = 4096;

struct Cancelled : std::exception {};

} // namespace

Monitor::Monitor(Index threads, Poll poll) : threads_(threads), poll_(std::move(poll)) {}

void Monitor::check() {
  if (cancelled_.load(std::memory_order_relaxed)) {
    throw Cancelled();
  }
  if (!poll_ || std::this_thread::get_id() != owner_) {
    return;
  }
  const auto now = std::chrono::steady_clock::now();
  if (now - last_poll_ >= kPollInterval) {
    last_poll_ = now;
    const auto expected = static_cast<double>(std::max<std::int64_t>(expected_, 1));
    poll_(std::min(1.0, static_cast<double>(done_) / expected));
  }
}

void Monitor::expect(double passes) { expected_ += std::llround(passes * kTicksPerPass); }

void Monitor::advance(double passes) { done_ += std::llround(passes * kTicksPerPass); }

void Monitor::restart() {
  expected_ = 0;
  done_ = 0;
}

void Monitor::foresee(double pairs_so_far, double pairs_in_all) const {
  constexpr double kTellingPairs = 2e8;
  if (judge_ && pairs_so_far > kTellingPairs) {
    judge_(pairs_in_all);
  }
}

void Monitor::run(Index count, const std::function<void(Index)> &task) {
  std::atomic<Index> next{0};
  std::exception_ptr failure;
  const auto guarded = [&](const auto &action) {
    try {
      action();
    } catch (...) {
      if (!cancelled_.exchange(true)) {
        failure = std::current_exception();
      }
      if (!std::current_exception()) {
        throw; // No C++ exception: the thread is being ended, and must not be stopped.
      }
    }
  };
  const auto work = [&] {
    guarded([&] {
      for (Index i = next++; i < count; i = next++) {
        check();
        task(i);
      }
    });
  };

  std::vector<std::future<void>> workers;
  for (Index i = 1; i < std::min(threads_, count); ++i) {
    try {
      workers.push_back(std::async(std::launch::async, work));
    } catch (const std::system_error &) {
      break; // the system has no more threads: those we have take all tasks
    }
  }
  work();
  for (const auto &worker : workers) {
    while (worker.wait_for(kPollInterval) != std::future_status::ready) {
      guarded([&] { check(); });
    }
  }
  if (failure) {
    std::rethrow_exception(failure);
  }
}

void PassProgress::finish_tile(Index patches) {
  ++finished_;
  patches_ += patches;
  if (patches_ - reported_patches_ < kPatchesPerReport && finished_ < tiles_) {
    return;
  }
  // Work grows like tiles^power: linearly where rows stay short, quadratically without pruning.
  const auto finished = static_cast<double>(finished_);
  const double power = 1.0 + (2.0 * static_cast<double>(patches_) / (finished * (finished + 1.0)));
  const double share = std::pow(finished / static_cast<double>(tiles_), power);
  const auto pairs = static_cast<double>(patches_ * kTile * kTile);
  monitor_.foresee(pairs, pairs / share);
  monitor_.advance(share - reported_share_);
  reported_share_ = share;
  reported_patches_ = patches_;
}

} // namespace exactseg
