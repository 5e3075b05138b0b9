// All that a filter carries from one point to the next.
#pragma once

#include <vector>

#include "stream/open_blocks.hpp"

namespace exactseg {

struct Start {
  double point;
  double site;
  double position;
  double log_older; // bounds the weight that all older starts had when this one opened
};

struct FilterState {
  double points = 0.0;
  double sites = 0.0;
  double position = 0.0; // of the latest site
  double log_unit = 0.0; // every log weight leaves this out
  double witness = -1.0; // the first start from this point on is later than all that were dropped
  double error_bound = 0.0;
  double dropped = 0.0;

  std::vector<Start> starts;
  // Per start, and then up to a whole Row:
  std::vector<double> log_weight; // x F(s)
  std::vector<double> shortfall;  // the true F(s) is at most 1 + this times ours
  std::vector<OpenBlocks> channels;

  [[nodiscard]] Index size() const { return length(starts); }
  void append(const Start &start, double own_log_weight, double own_shortfall);
  void keep(const std::vector<Index> &kept); // increasing

  // The scalars, each channel's memory, and then each start with its fields in every channel.
  [[nodiscard]] std::vector<double> saved() const;
  void restore(const std::vector<double> &saved); // into a state without starts
};

} // namespace exactseg
