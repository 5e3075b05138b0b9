#include <memory>
#include <string>

#include "bindings/binders.hpp"
#include "bindings/convert.hpp"
#include "far/crossing.hpp"
#include "model/channels.hpp"
#include "model/registry.hpp"
#include "posterior/tilted_draws.hpp"
#include "stream/filter.hpp"
#include "summary/partition_fits.hpp"
#include "summary/signal_ranks.hpp"

namespace exactseg::bindings {
namespace {

ModelInput::Arrays to_arrays(const py::dict &arrays) {
  ModelInput::Arrays result;
  for (const auto &[name, values] : arrays) {
    result[name.cast<std::string>()] = to_vector(values.cast<Input<double>>());
  }
  return result;
}

std::shared_ptr<BlockModel> model_named(const std::string &name, const Input<Index> &first_point,
                                        Index min_size, const py::dict &columns,
                                        const py::dict &settings) {
  return make_model(name,
                    {{to_vector(first_point), min_size}, to_arrays(columns), to_arrays(settings)});
}

std::shared_ptr<BlockModel> joined(const py::list &models) {
  std::vector<std::shared_ptr<BlockModel>> parts;
  for (const py::handle model : models) {
    parts.push_back(model.cast<std::shared_ptr<BlockModel>>());
  }
  return join_channels(std::move(parts));
}

PartitionsView view_of(const Input<Index> &changepoints, const Input<Index> &offsets) {
  return {changepoints.data(), offsets.data(), offsets.size() - 1};
}

py::tuple fit(const BlockModel &model, const Input<Index> &changepoints, const py::object &job) {
  const std::vector<Index> sites = to_vector(changepoints);
  PartitionFit result =
      run_released(job, [&](Monitor &monitor) { return fit_partition(model, sites, monitor); });
  return py::make_tuple(to_array(std::move(result.fitted)), to_array(std::move(result.parameters)));
}

py::array_t<double> costs(const BlockModel &model, const Input<Index> &changepoints,
                          const Input<Index> &offsets, const py::object &job) {
  const PartitionsView view = view_of(changepoints, offsets);
  return to_array(
      run_released(job, [&](Monitor &monitor) { return partition_costs(model, view, monitor); }));
}

py::array_t<double> signals(const BlockModel &model, const Input<Index> &changepoints,
                            const Input<Index> &offsets, std::uint64_t seed, Index first_number,
                            Index start, Index stop, const py::object &job) {
  const SignalRequest request{view_of(changepoints, offsets), seed, first_number, start, stop};
  py::array_t<double> result({request.partitions.count, stop - start, model.channels()});
  double *out = result.mutable_data();
  run_released(job, [&](Monitor &monitor) { draw_signals(model, request, out, monitor); });
  return result;
}

py::array_t<double> ranked_signals(const BlockModel &model, const Input<Index> &changepoints,
                                   const Input<Index> &offsets, std::uint64_t seed,
                                   const Input<Index> &ranks, const py::object &job) {
  const PartitionsView partitions = view_of(changepoints, offsets);
  const std::vector<Index> wanted = to_vector(ranks);
  py::array_t<double> result({length(wanted), Index{2}, model.layout().points(), model.channels()});
  double *out = result.mutable_data();
  run_released(
      job, [&](Monitor &monitor) { rank_signals(model, partitions, seed, wanted, out, monitor); });
  return result;
}

py::tuple draw_under_tilt(const BlockModel &model, double log_tilt, double tol, Index count,
                          std::uint64_t seed, const py::object &job) {
  TiltedDraws result = run_released(job, [&](Monitor &monitor) {
    return tilted_draws(*model.costs().forward, log_tilt, tol, count, seed, monitor);
  });
  return py::make_tuple(result.log_total - model.shared_cost(),
                        to_array(std::move(result.draws.changepoints)),
                        to_array(std::move(result.draws.offsets)));
}

// For the tests of a model's contract: cost[s][t - 1] and floor[s / 16][t - 1], in whole tiles.
py::tuple scan_everything(const BlockModel &model, bool is_mirrored) {
  const TwoWayCost both = model.costs();
  const BlockCost &cost = is_mirrored ? *both.mirrored : *both.forward;
  const Index tiles = tile_count(cost.size());
  const Index width = tiles * kTile;
  std::vector<double> all_costs(width * width);
  std::vector<double> floors(tiles * width, -kInfinity);
  const std::unique_ptr<CostScanner> scanner = cost.scanner();
  Patch scanned{};
  for (Index tile = 0; tile < tiles; ++tile) {
    for (Index patch = tile; patch >= 0; --patch) {
      scanner->scan(tile, patch, scanned);
      for (Index start = 0; start < kTile; ++start) {
        std::copy_n(scanned[start].begin(), kTile,
                    &all_costs[(((patch * kTile) + start) * width) + (tile * kTile)]);
      }
      if (patch < tile) {
        if (!cost.splits_freely()) {
          scanner->floor(tile, patch, scanned[0]);
        }
        for (Index end = 0; end < kTile; ++end) {
          floors[(patch * width) + (tile * kTile) + end] = scanned[0][end] - scanner->excess(patch);
        }
      }
    }
  }
  return py::make_tuple(to_array(std::move(all_costs)), to_array(std::move(floors)));
}

// For the same tests, what the range costs say of each pair of edges: cost, base, and the floor
// and excess of a pass that has the second edge as its witness. Empty without range costs.
py::array_t<double> weigh_ranges(const BlockModel &model, const Input<Index> &edges) {
  const std::unique_ptr<RangeCosts> ranges = model.costs().forward->range_costs();
  std::vector<double> terms;
  Panel panel;
  for (Index i = 0; ranges && i < edges.shape(0); ++i) {
    const Index *pair = edges.data(i);
    Crossing crossing(*ranges);
    crossing.set_own(cut_between(pair[0], pair[1]), pair, 1);
    crossing.set_others(pair + 1, 1);
    for (const auto fill : {&Crossing::costs, &Crossing::bases, &Crossing::floors}) {
      (crossing.*fill)(panel);
      terms.push_back(panel.at(0, 0));
    }
    terms.push_back(ranges->excess(pair[1], pair[0] < pair[1]));
  }
  return to_array(std::move(terms));
}

// Each channel is a pair of a model's name and its settings.
std::unique_ptr<Filter> filter_of(const py::list &channels, double hazard, double log_block_factor,
                                  Index min_size, double tol, Index max_starts) {
  std::vector<std::pair<std::string, ModelInput::Arrays>> named;
  for (const py::handle channel : channels) {
    const auto pair = channel.cast<py::tuple>();
    named.emplace_back(pair[0].cast<std::string>(), to_arrays(pair[1].cast<py::dict>()));
  }
  return make_filter(named, {hazard, log_block_factor, min_size, tol, max_starts});
}

py::tuple push(Filter &filter, const Input<double> &rows, Index since, double level) {
  Pushed pushed = filter.push(rows.data(), rows.shape(0), {since, level}, [] {
    if (PyErr_CheckSignals() != 0) {
      throw py::error_already_set();
    }
  });
  return py::make_tuple(to_array(std::move(pushed.starts)), to_array(std::move(pushed.alarms)));
}

void bind_filter(py::module_ &module) {
  py::class_<Filter>(module, "Filter", py::module_local())
      .def_static("of", &filter_of)
      .def("push", &push)
      .def("push_one", &Filter::push_one)
      .def("prob_since", &Filter::prob_since)
      .def("totals", [](const Filter &filter) { return to_array(filter.totals()); })
      .def("starts", [](const Filter &filter) { return to_array(filter.starts()); })
      .def("next", [](Filter &filter, const Input<double> &row,
                      bool may_open) { return to_array(filter.next(row.data(), may_open)); })
      .def("saved", [](const Filter &filter) { return to_array(filter.saved()); })
      .def("restore",
           [](Filter &filter, const Input<double> &saved) { filter.restore(to_vector(saved)); });
}

} // namespace

void bind_model(py::module_ &module) {
  py::class_<BlockModel, std::shared_ptr<BlockModel>>(module, "Model", py::module_local())
      .def_static("named", &model_named)
      .def_static("joined", &joined)
      .def("fit", &fit)
      .def("costs", &costs)
      .def("signals", &signals)
      .def_property_readonly("signal_terms", &BlockModel::signal_terms)
      .def("ranked_signals", &ranked_signals)
      .def("draw_under_tilt", &draw_under_tilt)
      .def("scan_everything", &scan_everything)
      .def("weigh_ranges", &weigh_ranges)
      .def("capsule", [](const BlockModel &model) { return py::capsule(&model); });
  bind_filter(module);
}

} // namespace exactseg::bindings
