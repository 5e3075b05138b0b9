#include "far/interpolation.hpp"

#include <algorithm>
#include <cmath>

#include "support/row.hpp"

namespace exactseg {
namespace {

EXACTSEG_INLINE Row magnitude(const Row &a) {
  return map_packets([](Packet x) { return packet::pabs(x); }, a);
}

} // namespace

void Interpolation::reset(Index rows) {
  skeleton_.clear();
  coefficients_.reset(0, rows);
}

double Interpolation::test(const Panel &columns, const std::vector<double> &tolerance) {
  residual_ = columns;
  at_skeleton_.reset(columns.lines(), length(skeleton_));
  for (Index j = 0; j < columns.lines(); ++j) {
    for (Index k = 0; k < length(skeleton_); ++k) {
      at_skeleton_.at(j, k) = -columns.at(j, skeleton_[k]);
    }
  }
  add_product(at_skeleton_, coefficients_.view(), residual_);
  strictness_.resize(columns.lines(), columns.count());
  open_.clear();
  double worst = 0.0;
  for (Index j = 0; j < columns.lines(); ++j) {
    Row error = 0.0;
    for (Index group = 0; group < columns.groups(); ++group) {
      const Row strictness = 1.0 / (tolerance[j] * Row(columns.line(j)[group]));
      strictness.store(strictness_.line(j)[group]);
      error = larger(error, magnitude(strictness * residual_.line(j)[group]));
    }
    open_.push_back({j, max_of(error)});
    worst = std::max(worst, open_.back().error);
  }
  return worst;
}

bool Interpolation::refine(double share, Index most) {
  pivot_columns_.clear();
  for (;;) {
    const auto is_met = [&](const OpenColumn &column) { return column.error <= share; };
    open_.erase(std::remove_if(open_.begin(), open_.end(), is_met), open_.end());
    if (open_.empty()) {
      return true;
    }
    if (length(skeleton_) >= most) {
      return false;
    }
    const auto worst =
        std::max_element(open_.begin(), open_.end(), [](const OpenColumn &a, const OpenColumn &b) {
          return a.error < b.error;
        });
    const Index line = worst->line;
    open_.erase(worst);
    pivot_columns_.push_back(line);
    eliminate(worst_row(line), line);
  }
}

Index Interpolation::worst_row(Index line) const {
  Index worst_group = 0;
  double worst = -1.0;
  for (Index group = 0; group < residual_.groups(); ++group) {
    const double error =
        max_of(magnitude(Row(residual_.line(line)[group]) * strictness_.line(line)[group]));
    if (error > worst) {
      worst = error;
      worst_group = group;
    }
  }
  Index row = worst_group * kTile;
  const Index last = std::min(row + kTile, residual_.count()) - 1;
  while (row < last && std::abs(residual_.at(line, row) * strictness_.at(line, row)) < worst) {
    ++row;
  }
  return row;
}

void Interpolation::eliminate(Index row, Index line) {
  const Index rank = length(skeleton_);
  const Index groups = residual_.groups();
  skeleton_.push_back(row);
  coefficients_.resize(rank + 1, residual_.count());
  TileValues *added = coefficients_.line(rank);
  const Row pivot = residual_.at(line, row);
  for (Index group = 0; group < groups; ++group) {
    (Row(residual_.line(line)[group]) / pivot).store(added[group]);
  }
  for (Index k = 0; k < rank; ++k) {
    const Row factor = -coefficients_.at(k, row);
    TileValues *values = coefficients_.line(k);
    for (Index group = 0; group < groups; ++group) {
      multiply_add(factor, added[group], values[group]).store(values[group]);
    }
  }
  for (OpenColumn &column : open_) {
    const Row factor = -residual_.at(column.line, row);
    TileValues *values = residual_.line(column.line);
    const TileValues *strictness = strictness_.line(column.line);
    Row error = 0.0;
    for (Index group = 0; group < groups; ++group) {
      const Row value = multiply_add(factor, added[group], values[group]);
      value.store(values[group]);
      error = larger(error, magnitude(value * strictness[group]));
    }
    column.error = max_of(error);
  }
}

} // namespace exactseg
