#include "summary/end_sums.hpp"

#include <algorithm>
#include <cmath>

#include "recursion/tile_scan.hpp"

namespace exactseg {
namespace {

Span overlap(const Span &a, const Span &b) {
  return {std::max(a.first, b.first), std::min(a.stop, b.stop)};
}

void add_scanned_pairs(const Queried &posterior, const Span &starts, const Span &ends,
                       std::vector<double> &sums, Monitor &monitor) {
  TileScan scan(posterior.cost, monitor, FarPairs::left_out);
  const std::unique_ptr<BlockWeigher> weigher = posterior.law.weigher();
  Patch cost{};
  Patch probability{};
  for (Index tile = tile_of_end(ends.first); tile <= tile_of_end(ends.stop - 1); ++tile) {
    const Index oldest = std::max(starts.first / kTile, posterior.law.oldest_patch()[tile]);
    if (oldest * kTile >= starts.stop) {
      continue;
    }
    weigher->begin(tile);
    scan.begin(tile, oldest);
    scan.skip_down_to(groups_of(starts.stop));
    Row total = 0.0;
    while (scan.next(cost)) {
      const Span rows = overlap(starts, {scan.first_start(), scan.first_start() + kTile});
      if (!rows.is_empty()) {
        weigher->weigh(scan.patch(), cost, probability);
      }
      for (Index start = rows.first; start < rows.stop; ++start) {
        total = total + probability[start % kTile];
      }
    }
    TileValues by_end;
    total.store(by_end);
    const Span columns = overlap(ends, {first_end(tile), first_end(tile + 1)});
    for (Index t = columns.first; t < columns.stop; ++t) {
      sums[t - ends.first] += by_end[t - first_end(tile)];
    }
  }
}

void add_far_pairs(const FarField &field, const FarTerm &term, const Span &starts, const Span &ends,
                   std::vector<double> &sums, Monitor &monitor) {
  const Index lanes = term.opening.lanes;
  const auto read_starts = [&](Span edges, LeafValues &out) {
    term.opening.read(edges, out);
    for (Index s = edges.first; s < edges.stop; ++s) {
      out.scores[s - edges.first] = starts.holds(s) ? out.scores[s - edges.first] : -kInfinity;
    }
  };
  const Span wanted = overlap(ends, term.closing.edges);
  if (wanted.is_empty() || overlap(starts, term.opening.edges).is_empty()) {
    return;
  }
  FarSums far(field, Side::ends, {lanes, overlap(starts, term.opening.edges), read_starts});
  LeafValues closing;
  for (Index leaf = (wanted.first - 1) / kLeaf; leaf <= (wanted.stop - 2) / kLeaf; ++leaf) {
    monitor.check();
    const Span edges = field.edges(Side::ends, {0, leaf});
    const LeafValues &opened = far.at(leaf);
    closing.reset(lanes, edges.count());
    term.closing.read(edges, closing);
    const Span columns = overlap(wanted, edges);
    for (Index t = columns.first; t < columns.stop; ++t) {
      const Index i = t - edges.first;
      const double score = opened.scores[i] + closing.scores[i];
      for (Index lane = 0; lane < lanes && score > -kInfinity; ++lane) {
        const auto exponent = static_cast<double>(opened.exponents[lane] + closing.exponents[lane]);
        sums[t - ends.first] += std::exp(std::min(score + (kLog2 * exponent), kLargestExponent)) *
                                opened.mantissas.at(lane, i) * closing.mantissas.at(lane, i);
      }
    }
  }
}

} // namespace

std::vector<double> sum_by_end(const Queried &posterior, const Span &starts, const Span &ends,
                               Monitor &monitor) {
  if (ends.is_empty()) {
    return {};
  }
  std::vector<double> sums(ends.count());
  add_scanned_pairs(posterior, starts, ends, sums, monitor);
  if (const FarField *field = shortcuts_of(posterior.cost).field) {
    [[maybe_unused]] const SubnormalsFlushed flushed;
    for (const FarTerm &term : posterior.law.far_terms()) {
      add_far_pairs(*field, term, starts, ends, sums, monitor);
    }
  }
  for (Index t = ends.first; t < ends.stop; ++t) {
    sums[t - ends.first] /= posterior.marginals.coverage[t - 1];
  }
  return sums;
}

} // namespace exactseg
