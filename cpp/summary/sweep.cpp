#include "summary/sweep.hpp"

#include <algorithm>
#include <functional>
#include <utility>

#include "recursion/tile_scan.hpp"
#include "summary/far_sweep.hpp"

namespace exactseg {
namespace {

constexpr Index kMaxStretches = 16;
constexpr Index kLeastPatchesPerStretch = 1024;

// The tiles at which stretches of equal work begin, and the number of tiles.
std::vector<Index> stretch_edges(const std::vector<Index> &oldest_patch) {
  Index total = 0;
  for (Index tile = 0; tile < length(oldest_patch); ++tile) {
    total += tile - oldest_patch[tile] + 1;
  }
  const Index stretches = std::clamp<Index>(total / kLeastPatchesPerStretch, 1, kMaxStretches);
  std::vector<Index> edges{0};
  Index done = 0;
  for (Index tile = 0; tile < length(oldest_patch); ++tile) {
    done += tile - oldest_patch[tile] + 1;
    if (done * stretches >= total * length(edges)) {
      edges.push_back(tile + 1);
    }
  }
  return edges;
}

// The sums over the blocks that end in some tiles, for the sites from first_site on.
struct Stretch {
  Index first_site = 0;
  std::vector<double> coverage;
  std::vector<std::vector<double>> values;
};

class StretchSweep {
public:
  StretchSweep(const BlockModel &model, const BlockLaw &law, const double *mean,
               std::vector<double> &end_mass, Monitor &monitor)
      : model_(model), layout_(model.layout()), scanner_(model.signal_scanner(mean, monitor)),
        weigher_(law.weigher()), end_mass_(end_mass), monitor_(monitor) {}

  Stretch run(const std::vector<Index> &oldest_patch, Index first_tile, Index stop_tile) {
    const auto oldest = oldest_patch.begin();
    const Index first = *std::min_element(oldest + first_tile, oldest + stop_tile) * kTile;
    const Index stop = std::min(stop_tile * kTile, layout_.sites());
    const Index points = layout_.first_point[stop] - layout_.first_point[first];
    stretch_.first_site = first;
    stretch_.coverage.resize(stop - first);
    stretch_.values.assign(model_.channels(), std::vector<double>(points));
    PassProgress progress(monitor_, stop_tile - first_tile);
    for (Index tile = first_tile; tile < stop_tile; ++tile) {
      sweep_tile(tile, oldest[tile]);
      progress.finish_tile(1);
    }
    return std::move(stretch_);
  }

private:
  void sweep_tile(Index tile, Index oldest) {
    for (Index patch = tile; patch > oldest; --patch) {
      check_now_and_then();
      scanner_->skip(tile, patch);
      scanner_->save(tile - patch);
    }
    weigher_->begin(tile);
    scanner_->begin_sums();
    mass_.fill(0.0);
    const PointSums sums{layout_.first_point[stretch_.first_site], stretch_.values.data()};
    for (Index patch = oldest; patch <= tile; ++patch) {
      check_now_and_then();
      if (patch < tile) {
        scanner_->restore(tile - patch - 1);
      }
      scanner_->scan(tile, patch, cost_);
      forbid_short_blocks(tile, patch, layout_.min_size, cost_);
      weigher_->weigh(patch, cost_, probability_);
      add_mass(tile, patch);
      scanner_->add(tile, patch, probability_, sums);
    }
  }

  void add_mass(Index tile, Index patch) {
    double *coverage = &stretch_.coverage[(patch * kTile) - stretch_.first_site];
    const Index starts = starts_in(patch, layout_.sites());
    Row mass = mass_;
    for (Index start = 0; start < starts; ++start) {
      mass = mass + probability_[start];
      coverage[start] += sum_of(mass);
      if (patch == tile) { // the blocks that end after this site are complete
        mass.store(mass_);
        end_mass_[first_end(tile) + start] = mass_[start];
        mass = mass * ends_from(start + 1);
      }
    }
    mass.store(mass_);
  }

  void check_now_and_then() {
    if (++scanned_ % kPatchesPerCheck == 0) {
      monitor_.check();
    }
  }

  Patch cost_{};
  Patch probability_{};
  TileValues mass_{}; // per end, over the starts so far
  [[maybe_unused]] SubnormalsFlushed flushed_;
  const BlockModel &model_;
  const Layout &layout_;
  std::unique_ptr<SignalScanner> scanner_;
  std::unique_ptr<BlockWeigher> weigher_;
  std::vector<double> &end_mass_;
  Monitor &monitor_;
  Stretch stretch_;
  Index scanned_ = 0;
};

// Per tile, the oldest kept patch that is nearer than the far field.
std::vector<Index> oldest_near_patches(const BlockLaw &law) {
  std::vector<Index> oldest = law.oldest_patch();
  const Shortcuts shortcuts = shortcuts_of(law.cost());
  for (Index tile = 0; tile < length(oldest) && shortcuts.field != nullptr; ++tile) {
    oldest[tile] = std::max(oldest[tile], shortcuts.covered(first_end(tile)).stop / kTile);
  }
  return oldest;
}

} // namespace

void add_into(const std::vector<double> &part, std::vector<double> &total, Index offset) {
  std::transform(part.begin(), part.end(), total.begin() + offset, total.begin() + offset,
                 std::plus<>());
}

SweptSums sweep_blocks(const BlockModel &model, const BlockLaw &law, const double *mean,
                       Monitor &monitor) {
  const Layout &layout = model.layout();
  const std::vector<Index> oldest = oldest_near_patches(law);
  const std::vector<Index> edges = stretch_edges(oldest);
  SweptSums total = SweptSums::zeros(model);
  std::vector<Stretch> parts(edges.size() - 1);
  monitor.expect(static_cast<double>(parts.size()));
  monitor.run(length(parts), [&](Index i) {
    parts[i] =
        StretchSweep(model, law, mean, total.end_mass, monitor).run(oldest, edges[i], edges[i + 1]);
  });
  for (const Stretch &part : parts) {
    add_into(part.coverage, total.coverage, part.first_site);
    for (Index c = 0; c < model.channels(); ++c) {
      add_into(part.values[c], total.values[c], layout.first_point[part.first_site]);
    }
  }
  parts.clear();
  if (shortcuts_of(law.cost()).field != nullptr) {
    add_far_blocks(model, law, mean, total, monitor);
  }
  return total;
}

} // namespace exactseg
