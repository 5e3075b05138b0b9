#include <memory>

#include "bindings/binders.hpp"
#include "bindings/convert.hpp"
#include "summary/partition_fits.hpp"
#include "summary/posterior.hpp"

namespace exactseg::bindings {
namespace {

std::shared_ptr<Series> make_series(const Input<double> &position, const Input<double> &weight,
                                    const Input<double> &value, const Input<Index> &first_point,
                                    Index degree, Index min_size) {
  return std::make_shared<Series>(Series{value.shape(0), degree, min_size, to_vector(position),
                                         to_vector(weight), to_vector(value),
                                         to_vector(first_point)});
}

PartitionsView view_of(const Input<Index> &changepoints, const Input<Index> &offsets) {
  return {changepoints.data(), offsets.data(), offsets.size() - 1};
}

py::array_t<Index> find_map(const Series &series, double log_block_factor, const py::object &job) {
  return to_array(run_released(
      job, [&](Monitor &monitor) { return map_changepoints(series, log_block_factor, monitor); }));
}

py::tuple fit(const Series &series, const Input<Index> &changepoints, const py::object &job) {
  const std::vector<Index> sites = to_vector(changepoints);
  PartitionFit result =
      run_released(job, [&](Monitor &monitor) { return fit_partition(series, sites, monitor); });
  return py::make_tuple(to_array(std::move(result.fitted)),
                        to_array(std::move(result.coefficients)),
                        to_array(std::move(result.covariance)));
}

py::array_t<double> costs(const Series &series, const Input<Index> &changepoints,
                          const Input<Index> &offsets, const py::object &job) {
  const PartitionsView view = view_of(changepoints, offsets);
  return to_array(
      run_released(job, [&](Monitor &monitor) { return partition_costs(series, view, monitor); }));
}

py::array_t<double> signals(const Series &series, const Input<Index> &changepoints,
                            const Input<Index> &offsets, const Input<double> &spread,
                            std::uint64_t seed, Index first_number, Index start, Index stop,
                            const py::object &job) {
  const SignalRequest request{
      view_of(changepoints, offsets), to_vector(spread), seed, first_number, start, stop};
  py::array_t<double> result({request.partitions.count, stop - start, series.channels});
  double *out = result.mutable_data();
  run_released(job, [&](Monitor &monitor) { draw_signals(series, request, out, monitor); });
  return result;
}

} // namespace

void bind_series(py::module_ &module) {
  py::class_<Series, std::shared_ptr<Series>>(module, "Series", py::module_local())
      .def(py::init(&make_series))
      .def("find_map", &find_map)
      .def("fit", &fit)
      .def("costs", &costs)
      .def("signals", &signals);
}

} // namespace exactseg::bindings
