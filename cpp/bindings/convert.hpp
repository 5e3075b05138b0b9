// Between NumPy arrays and the core's vectors, and between Python and the core's Monitor.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <memory>
#include <utility>
#include <vector>

#include "support/monitor.hpp"

namespace exactseg::bindings {

namespace py = pybind11;

template <typename T> using Input = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T> std::vector<T> to_vector(const Input<T> &array) {
  return {array.data(), array.data() + array.size()};
}

// The array takes the vector's memory over.
template <typename T> py::array_t<T> to_array(std::vector<T> values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const std::vector<T> &kept = *owned;
  const py::capsule owner(owned.release(),
                          [](void *pointer) { delete static_cast<std::vector<T> *>(pointer); });
  return py::array_t<T>(length(kept), kept.data(), owner);
}

// Calls work(monitor) without the GIL. `job` has an integer `threads` and a method `report(share)`.
template <typename Work> auto run_released(const py::object &job, const Work &work) {
  Monitor monitor(job.attr("threads").cast<Index>(), [&job](double share) {
    const py::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) {
      throw py::error_already_set();
    }
    job.attr("report")(share);
  });
  const py::gil_scoped_release released;
  return work(monitor);
}

} // namespace exactseg::bindings
