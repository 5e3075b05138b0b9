#include <cstdint>
#include <memory>

#include "bindings/binders.hpp"
#include "bindings/convert.hpp"
#include "sampler/range_costs.hpp"
#include "sampler/run_chains.hpp"

namespace exactseg::bindings {
namespace {

using sampler::Observations;
using sampler::RangeCosts;

Observations make_observations(const Input<double> &position, const Input<double> &weight,
                               const Input<double> &value) {
  return {value.shape(1), to_vector(position), to_vector(weight), to_vector(value)};
}

py::array_t<double> block_costs(const Observations &observations, Index degree,
                                const Input<Index> &starts, const Input<Index> &stops,
                                const py::object &job) {
  const std::vector<Index> first = to_vector(starts);
  const std::vector<Index> last = to_vector(stops);
  return to_array(run_released(job, [&](Monitor &monitor) {
    const RangeCosts costs(observations, degree, monitor);
    sampler::StackedFit fit = costs.workspace();
    std::vector<double> result(first.size());
    for (Index i = 0; i < length(first); ++i) {
      result[i] = costs.rss(first[i], last[i], fit);
    }
    return result;
  }));
}

// `source` is a pair of Observations and a degree, or the capsule of a block model.
py::list run_chains(const py::object &source, Index min_size, const Input<double> &log_mass,
                    const Input<Index> &counts, const sampler::Proposal &proposal,
                    const sampler::Schedule &schedule, const py::list &seeded_starts,
                    const py::object &job) {
  sampler::Target target{{}, log_mass.size() - 1, min_size, to_vector(log_mass), to_vector(counts)};
  const Observations *observations = nullptr;
  Index degree = 0;
  if (py::isinstance<py::capsule>(source)) {
    const auto *model = source.cast<py::capsule>().get_pointer<BlockModel>();
    target.make_costs = [model] { return sampler::fitted_costs(*model); };
  } else {
    observations = source.cast<py::tuple>()[0].cast<const Observations *>();
    degree = source.cast<py::tuple>()[1].cast<Index>();
  }
  std::vector<sampler::Start> starts;
  for (const py::handle item : seeded_starts) {
    const auto pair = item.cast<py::tuple>();
    starts.push_back({to_vector(pair[0].cast<Input<Index>>()), pair[1].cast<std::uint64_t>()});
  }
  std::vector<sampler::Trace> traces = run_released(job, [&](Monitor &monitor) {
    if (observations != nullptr) {
      const auto costs = std::make_shared<const RangeCosts>(*observations, degree, monitor);
      target.make_costs = [costs]() -> sampler::BlockCosts {
        return [costs, fit = costs->workspace()](Index start, Index stop) mutable {
          return costs->rss(start, stop, fit);
        };
      };
    }
    return sampler::run_chains(target, proposal, schedule, starts, monitor);
  });
  py::list result;
  for (sampler::Trace &trace : traces) {
    result.append(py::make_tuple(to_array(std::move(trace.changepoints)),
                                 to_array(std::move(trace.counts)), trace.accepted));
  }
  return result;
}

} // namespace

void bind_sampler(py::module_ &module) {
  py::class_<sampler::Proposal>(module, "Proposal", py::module_local())
      .def(py::init<bool, bool>(), py::arg("shifts"), py::arg("has_hastings_factor"));
  py::class_<sampler::Schedule>(module, "Schedule", py::module_local())
      .def(py::init<Index, Index, Index, Index>(), py::arg("burn_in"), py::arg("draws"),
           py::arg("thin"), py::arg("most_changepoints"));
  py::class_<Observations>(module, "Observations", py::module_local())
      .def(py::init(&make_observations))
      .def("block_costs", &block_costs);
  module.def("run_chains", &run_chains);
}

} // namespace exactseg::bindings
