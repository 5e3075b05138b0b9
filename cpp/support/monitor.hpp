#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <thread>
#include <utility>

#include "support/index.hpp"

namespace exactseg {

// Runs one computation's tasks, tracks its progress and lets the caller stop it.
class Monitor {
public:
  // Called on the constructing thread a few times a second, with the share of the work that is
  // done. It stops the computation by throwing.
  using Poll = std::function<void(double)>;

  Monitor(Index threads, Poll poll);

  // Long loops call this often, from any thread.
  void check();

  // Work is counted in passes over the series.
  void expect(double passes);
  void advance(double passes);
  void restart();
  // After the failure of a `run` was caught. Until then, every check throws.
  void resume() { cancelled_ = false; }

  // A computation may refuse work by throwing from `judge`, which is told how many pairs of a start
  // and an end one pass is likely to take. It is not asked before the pass is well under way.
  using Judge = std::function<void(double pairs)>;
  void set_judge(Judge judge) { judge_ = std::move(judge); }
  void foresee(double pairs_so_far, double pairs_in_all) const;

  // Calls task(0) .. task(count - 1). Threads live for this call alone, which makes fork safe.
  void run(Index count, const std::function<void(Index)> &task);

private:
  Index threads_;
  Poll poll_;
  Judge judge_;
  std::thread::id owner_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point last_poll_ = std::chrono::steady_clock::now();
  std::atomic<bool> cancelled_{false};
  std::atomic<std::int64_t> expected_{0};
  std::atomic<std::int64_t> done_{0};
};

// The progress of one pass, whose rows grow longer for as long as nothing is pruned.
class PassProgress {
public:
  PassProgress(Monitor &monitor, Index tiles) : monitor_(monitor), tiles_(tiles) {}
  void finish_tile(Index patches);

private:
  Monitor &monitor_;
  Index tiles_;
  Index finished_ = 0;
  Index patches_ = 0;
  Index reported_patches_ = 0;
  double reported_share_ = 0.0;
};

} // namespace exactseg
