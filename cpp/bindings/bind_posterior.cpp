#include <map>
#include <memory>
#include <optional>

#include "bindings/binders.hpp"
#include "bindings/convert.hpp"
#include "summary/posterior.hpp"

namespace exactseg::bindings {
namespace {

std::shared_ptr<PartitionPrior> make_product(Index size, Index min_size, double log_tilt) {
  return hazard_prior(CountPrior(size, min_size, log_tilt, std::nullopt));
}

std::shared_ptr<PartitionPrior> make_beta(Index size, Index min_size, double log_block_factor,
                                          double opens, double stays) {
  return hazard_prior(CountPrior(size, min_size, log_block_factor, BetaShape{opens, stays}));
}

std::shared_ptr<PartitionPrior> make_table(Index size, Index min_size, double log_block_factor,
                                           const Input<Index> &blocks,
                                           const Input<double> &log_weights) {
  std::map<Index, double> table;
  for (Index i = 0; i < blocks.size(); ++i) {
    table[blocks.data()[i]] = log_weights.data()[i];
  }
  return table_prior(std::move(table), CountPrior(size, min_size, log_block_factor));
}

py::array_t<Index> find_map(const PartitionPrior &prior, const BlockModel &model,
                            const py::object &job) {
  return to_array(
      run_released(job, [&](Monitor &monitor) { return prior.map(model.costs(), monitor); }));
}

std::unique_ptr<Posterior> make_posterior(const std::shared_ptr<BlockModel> &model,
                                          const std::shared_ptr<PartitionPrior> &prior, double tol,
                                          const py::object &job) {
  return run_released(job, [&](Monitor &monitor) {
    return std::make_unique<Posterior>(model, prior, tol, monitor);
  });
}

Marginals marginals(const Posterior &posterior, const BlockModel &model, const py::object &job) {
  return run_released(
      job, [&](Monitor &monitor) { return compute_marginals(model, posterior.law(), monitor); });
}

py::array_t<double> variance(const Posterior &posterior, const BlockModel &model,
                             const Marginals &marginals, const py::object &job) {
  return to_array(run_released(job, [&](Monitor &monitor) {
    return compute_variance(model, posterior.law(), marginals, monitor);
  }));
}

py::array_t<double> count_probabilities(const Posterior &posterior, const py::object &job) {
  return to_array(run_released(
      job, [&](Monitor &monitor) { return posterior.law().count_probabilities(monitor); }));
}

py::tuple sample(const Posterior &posterior, Index count, std::uint64_t seed,
                 const py::object &job) {
  Partitions draws = run_released(
      job, [&](Monitor &monitor) { return posterior.law().sample(count, seed, monitor); });
  return py::make_tuple(to_array(std::move(draws.changepoints)),
                        to_array(std::move(draws.offsets)));
}

template <auto Query>
double query(const Posterior &posterior, const Marginals &marginals, Index start, Index stop,
             const py::object &job) {
  return run_released(job, [&](Monitor &monitor) {
    return Query(posterior.with(marginals), start, stop, monitor);
  });
}

py::tuple windows(const Posterior &posterior, const Marginals &marginals, const Input<Index> &index,
                  double level, const py::object &job) {
  const std::vector<Index> indices = to_vector(index);
  std::vector<Index> starts;
  std::vector<Index> stops;
  std::vector<double> probabilities;
  for (const Window &window : run_released(job, [&](Monitor &monitor) {
         return change_windows(posterior.with(marginals), indices, level, monitor);
       })) {
    starts.push_back(window.start);
    stops.push_back(window.stop);
    probabilities.push_back(window.probability);
  }
  return py::make_tuple(to_array(starts), to_array(stops), to_array(probabilities));
}

template <std::vector<double> Marginals::*Member> py::array_t<double> view(const py::object &self) {
  const std::vector<double> &values = self.cast<const Marginals &>().*Member;
  return py::array_t<double>(length(values), values.data(), self);
}

} // namespace

void bind_posterior(py::module_ &module) {
  py::register_local_exception<NoPartition>(module, "NoPartition", PyExc_ValueError);

  py::class_<PartitionPrior, std::shared_ptr<PartitionPrior>>(module, "Prior", py::module_local())
      .def_static("product", &make_product)
      .def_static("beta", &make_beta)
      .def_static("table", &make_table)
      .def("find_map", &find_map);

  py::class_<Marginals>(module, "Marginals", py::module_local())
      .def_property_readonly("changepoint", &view<&Marginals::changepoint>)
      .def_property_readonly("mean", &view<&Marginals::mean>);

  py::class_<Posterior>(module, "Posterior", py::module_local())
      .def(py::init(&make_posterior))
      .def_property_readonly("log_normalizer", &Posterior::log_normalizer)
      .def_property_readonly("error_bound",
                             [](const Posterior &self) { return self.law().error_bound(); })
      .def_property_readonly(
          "map", [](const Posterior &self) { return to_array(self.law().map_changepoints()); })
      .def_property_readonly("has_far_field", &Posterior::has_far_field)
      .def("marginals", &marginals)
      .def("variance", &variance)
      .def("count_probabilities", &count_probabilities)
      .def("sample", &sample)
      .def("block_probability", &query<&block_probability>)
      .def("change_probability", &query<&change_probability>)
      .def("windows", &windows);
}

} // namespace exactseg::bindings
