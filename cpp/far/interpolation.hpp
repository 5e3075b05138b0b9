// Picks a few rows of a positive matrix, the skeleton, of which every other row is a combination:
//   w(i, :) = sum_k coefficient(k, i) w(skeleton[k], :)
// to a tolerance relative to each entry. The matrix is shown a batch of columns at a time.
#pragma once

#include <vector>

#include "far/panel.hpp"

namespace exactseg {

class Interpolation {
public:
  void reset(Index rows);

  // `columns` has a line per column; its padding repeats the last row. Returns the largest error
  // of the skeleton so far, in tolerances.
  double test(const Panel &columns, const std::vector<double> &tolerance);
  // Adds rows until the tested columns are within this share of their tolerances. It is Gaussian
  // elimination, and the worst entry is the pivot. Returns false at more than `most` rows.
  bool refine(double share, Index most);

  [[nodiscard]] const std::vector<Index> &skeleton() const { return skeleton_; }
  [[nodiscard]] const Panel &coefficients() const { return coefficients_; }
  // The tested columns that `refine` took its pivots from.
  [[nodiscard]] const std::vector<Index> &pivot_columns() const { return pivot_columns_; }

private:
  struct OpenColumn {
    Index line;
    double error;
  };

  [[nodiscard]] Index worst_row(Index line) const;
  void eliminate(Index row, Index line);

  std::vector<Index> skeleton_;
  std::vector<Index> pivot_columns_;
  std::vector<OpenColumn> open_;
  Panel coefficients_;
  Panel at_skeleton_;
  Panel residual_;
  Panel strictness_; // 1 / (entry * tolerance)
};

} // namespace exactseg
