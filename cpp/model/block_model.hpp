// A block model: everything that knows what the data are. Its signal is the expected value of each
// point in each channel, and it works in units that Python chose.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "model/block_cost.hpp"
#include "model/model_input.hpp"
#include "support/monitor.hpp"

namespace exactseg {

// Where sums over blocks go: channel c of a point is values[c][point - first_point].
struct PointSums {
  Index first_point;
  std::vector<double> *values;
};

// Scans like a CostScanner, and also sums the blocks' signals under their probabilities.
//
// Fits grow leftwards but are summed rightwards. So a tile is first skipped through, from the
// diagonal back, with a `save` after each patch. Then come `begin_sums` and, from the oldest patch
// to the diagonal, `restore`, `scan` and `add`.
class SignalScanner {
public:
  virtual ~SignalScanner() = default;

  virtual void skip(Index tile, Index patch) = 0;
  virtual void save(Index slot) = 0;
  virtual void restore(Index slot) = 0;

  virtual void begin_sums() = 0;
  virtual void scan(Index tile, Index patch, Patch &cost) = 0;
  // For each point i of the patch's sites, adds the sum of probability * term(i) over the tile's
  // blocks that hold i. Those opened in this patch or an older one, so running sums serve.
  virtual void add(Index tile, Index patch, const Patch &probability, const PointSums &sums) = 0;
};

// Where a stretch of signal goes: out[(point - first_point) * point_step + c * channel_step].
struct SignalSlice {
  Index first_point;
  Index points;
  double *out;
  Index point_step;
  Index channel_step;
};

// The posterior within one block at a time.
class BlockFitter {
public:
  virtual ~BlockFitter() = default;

  // Takes up the sites start .. stop - 1, and returns their cost.
  virtual double fit(Index start, Index stop) = 0;
  // Appends the numbers that state the block's posterior, as many for every block. The model's
  // Python file names them.
  virtual void describe(std::vector<double> &parameters) = 0;
  // Writes the signal's mean at some of the block's points or, with a key, the draw for that key.
  virtual void write_signal(const SignalSlice &slice, std::optional<std::uint64_t> key) = 0;
  // The same draw as out[channel][terms], in powers of x minus the position of one of the block's
  // points. The powers beyond its own are left as they are. Only a signal that is not constant
  // needs more than this.
  virtual void write_polynomial(Index point, std::uint64_t key, Index terms, double *out) {
    write_signal({point, 1, out, 0, terms}, key);
  }
};

// Immutable, so any number of threads may use it.
class BlockModel {
public:
  virtual ~BlockModel() = default;

  [[nodiscard]] virtual const Layout &layout() const = 0;
  [[nodiscard]] virtual Index channels() const = 0;
  [[nodiscard]] virtual TwoWayCost costs() const = 0;
  // A block's signal is a polynomial in x of at most so many terms. 0 if it is no polynomial.
  [[nodiscard]] virtual Index signal_terms() const { return 1; }
  // x per point, in the units of RangeCosts::position. Needed for more than one term.
  [[nodiscard]] virtual const double *positions() const { return nullptr; }
  // What the fitter charges every partition, and the scanners leave out.
  [[nodiscard]] virtual double shared_cost() const { return 0.0; }

  // Its term is the block's signal(i). With the overall `mean`, laid out [channel][point], its term
  // is E[(signal(i) - mean(i))^2 | block]. A moment that does not exist gives no finite sum.
  [[nodiscard]] virtual std::unique_ptr<SignalScanner> signal_scanner(const double *mean,
                                                                      Monitor &monitor) const = 0;
  [[nodiscard]] virtual std::unique_ptr<BlockFitter> fitter() const = 0;
};

} // namespace exactseg
