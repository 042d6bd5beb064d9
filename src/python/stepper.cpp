// Defines the binding of Stepper. It works on the caller's arrays in place, and allocates only the statuses
// and the counters.
#include "python/stepper.hpp"

#include <fmt/format.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "python/interrupts.hpp"
#include "stiffsweep/error.hpp"
#include "stiffsweep/stepper.hpp"

namespace stiffsweep {
namespace {

namespace nb = nanobind;

/// A view of one of the caller's arrays, which it keeps alive. None gives an empty view, so that the array is
/// left out.
template <class T>
class GivenArray {
 public:
  GivenArray(nb::handle object, const char* name, bool on_device) {
    if (object.is_none()) return;
    if (!nb::try_cast(object, array_, /*convert=*/false) || array_.ndim() < 1 || array_.ndim() > 2) {
      throw InputError(fmt::format("{} must be {} array of float64, with a row for each cell", name,
                                   std::is_const_v<T> ? "an" : "a writable, aligned"));
    }
    if ((array_.device_type() != nb::device::cpu::value) != on_device)
      throw InputError(fmt::format("{} must lie on the {}, as y does", name, on_device ? "device" : "host"));
    const bool has_columns = array_.ndim() == 2;
    view = {array_.data(), array_.shape(0), has_columns ? array_.shape(1) : 1, array_.stride(0),
            has_columns ? array_.stride(1) : 1};
  }

  CellArray<T> view;

 private:
  nb::ndarray<T> array_;
};

/// Returns a new array of this shape, on the stepper's GPU or on the host, and makes `values` a view of it.
template <class Element, class T>
nb::object new_array(Stepper& stepper, bool on_device, std::initializer_list<std::size_t> shape,
                     std::span<T>& values) {
  const std::size_t size = shape.begin()[0] * (shape.size() > 1 ? shape.begin()[1] : 1);
  const std::shared_ptr<void> memory =
      on_device ? stepper.allocate_on_device((size + 1) * sizeof(T))
                : std::shared_ptr<void>(new T[size + 1], std::default_delete<T[]>());
  values = {static_cast<T*>(memory.get()), size};
  const nb::capsule owner(new std::shared_ptr<void>(memory),
                          [](void* share) noexcept { delete static_cast<std::shared_ptr<void>*>(share); });
  if (!on_device) return nb::cast(nb::ndarray<nb::numpy, Element>(memory.get(), shape, owner));
  return nb::cast(nb::ndarray<nb::array_api, Element>(memory.get(), shape, owner, {}, nb::dtype<Element>(),
                                                      nb::device::cuda::value, *stepper.device()));
}

/// Advances the cells, and returns their statuses and counters. Arrays on a GPU come as DLPack capsules.
/// Their libraries have made them ready on CUDA's legacy default stream, so the stepper waits for that
/// stream, which is the null one.
nb::tuple advance(Stepper& stepper, nb::handle y, double t, double dt, nb::handle dt_of_cells, nb::handle x,
                  nb::handle h, nb::handle source, bool counts, bool on_device) {
  const GivenArray<double> states(y, "y", on_device), steps(h, "h", on_device);
  const GivenArray<const double> lengths(dt_of_cells, "dt", on_device), inputs(x, "x", on_device),
      sources(source, "source", on_device);
  Cells cells{.y = states.view,
              .t = t,
              .dt = dt,
              .x = inputs.view,
              .h = steps.view,
              .source = sources.view,
              .dt_of_cells = lengths.view};
  const nb::object status = new_array<std::uint8_t>(stepper, on_device, {cells.y.cells}, cells.status);
  const nb::object counters =
      counts ? new_array<std::int64_t>(stepper, on_device, {cells.y.cells, counter_count}, cells.counters)
             : nb::none();
  const auto proceed = [] {
    check_signals();
    return true;
  };
  call_interruptibly([&] { stepper.interrupt(); },
                     [&] {
                       on_device ? stepper.advance_on_device(cells, nullptr, proceed)
                                 : stepper.advance(cells, proceed);
                     });
  return nb::make_tuple(status, counters);
}

void construct(Stepper* place, const Model& model, const std::vector<std::string>& inputs,
               const Options& options, const Sweep& fixed) {
  const auto stepper = std::make_shared<std::optional<Stepper>>();
  run_interruptibly(
      [=](const std::atomic<bool>& /*cancelled*/) { stepper->emplace(model, inputs, options, fixed); });
  new (place) Stepper(std::move(**stepper));
}

}  // namespace

void bind_stepper(nb::module_& m) {
  const auto optional = nb::arg().none();
  nb::class_<Stepper>(m, "Stepper")
      .def("__init__", construct)
      .def("advance", advance, nb::arg(), nb::arg(), nb::arg(), optional, optional, optional, optional,
           nb::arg(), nb::arg())
      .def_prop_ro("backend", [](const Stepper& stepper) { return std::string(name_of(stepper.backend())); })
      .def_prop_ro("states", &Stepper::states);
}

}  // namespace stiffsweep
