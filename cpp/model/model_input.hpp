// What Python hands to a model.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "support/index.hpp"

namespace exactseg {

// A site is a distinct observed position; it owns its replicates and the missing points after it.
struct Layout {
  std::vector<Index> first_point; // site i owns the points first_point[i] .. first_point[i + 1] - 1
  Index min_size = 1;             // the fewest sites in a block

  [[nodiscard]] Index sites() const { return length(first_point) - 1; }
  [[nodiscard]] Index points() const { return first_point.back(); }
};

// Partitions in the caller's memory, laid out as in Partitions.
struct PartitionsView {
  const Index *changepoints;
  const Index *offsets;
  Index count;
};

struct ModelInput {
  using Arrays = std::map<std::string, std::vector<double>>;

  Layout layout;
  Arrays columns; // each is [line][point], with one line or several
  Arrays settings;

  [[nodiscard]] const std::vector<double> &column(const std::string &name) const {
    return columns.at(name);
  }
  [[nodiscard]] double setting(const std::string &name) const { return settings.at(name).at(0); }

  // A column's sum over each site, then zeros up to two tiles past the end.
  [[nodiscard]] std::vector<double> site_sums(const std::string &name) const;
  // The points in reverse order, with the column "position" negated.
  [[nodiscard]] ModelInput mirrored() const;
};

} // namespace exactseg
