// Defines the binding of Solver. Its results are NumPy arrays. If the inputs lie on a GPU, the results are
// DLPack arrays on the same GPU.
#include "python/solver.hpp"

#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <numeric>

#include "python/interrupts.hpp"
#include "stiffsweep/stiffsweep.hpp"

namespace stiffsweep {
namespace {

namespace nb = nanobind;

template <class... Device>
using Inputs = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, Device...>;

/// The result arrays of one call, which share one block of memory.
class ResultBlock {
 public:
  ResultBlock(Solver& solver, std::size_t systems, bool on_device)
      : layout_(solver.layout()), systems_(systems), device_(on_device ? solver.device() : std::nullopt) {
    std::size_t bytes = 0;
    for_each_array(
        [&]<class T>(std::span<T>&, const Shape& shape) { bytes += padded(size_of(shape) * sizeof(T)); });
    memory_ = on_device ? solver.allocate_on_device(bytes)
                        : std::shared_ptr<void>(
                              ::operator new (bytes, std::align_val_t{alignment}),
                              [](void* block) { ::operator delete (block, std::align_val_t{alignment}); });
    auto* next = static_cast<char*>(memory_.get());
    for_each_array([&]<class T>(std::span<T>& array, const Shape& shape) {
      array = {reinterpret_cast<T*>(next), size_of(shape)};
      next += padded(array.size_bytes());
    });
  }

  const SolverArrays& arrays() const { return arrays_; }

  /// Returns a list of the arrays in the order of SolverArrays, with None for those that the options leave
  /// out.
  nb::list to_python() {
    const nb::capsule owner(new std::shared_ptr<void>(memory_),
                            [](void* share) noexcept { delete static_cast<std::shared_ptr<void>*>(share); });
    nb::list list;
    for_each_array([&]<class T>(std::span<T>& array, const Shape& shape) {
      const nb::dlpack::dtype type = nb::dtype<std::conditional_t<std::is_enum_v<T>, std::uint8_t, T>>();
      if (shape.empty())
        list.append(nb::none());
      else if (device_)
        list.append(nb::ndarray<nb::array_api>(array.data(), shape.size(), shape.data(), owner, nullptr, type,
                                               nb::device::cuda::value, *device_));
      else
        list.append(nb::ndarray<nb::numpy>(array.data(), shape.size(), shape.data(), owner, nullptr, type));
    });
    return list;
  }

 private:
  /// The shape of an array. It is empty for an array that is left out.
  using Shape = std::vector<std::size_t>;
  static constexpr std::size_t alignment = 256;  // DLPack asks for this alignment.

  static std::size_t padded(std::size_t bytes) { return (bytes / alignment + 1) * alignment; }
  static std::size_t size_of(const Shape& shape) {
    return shape.empty() ? 0 : std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies());
  }

  template <class Visit>
  void for_each_array(const Visit& visit) {
    visit(arrays_.y, Shape{systems_, layout_.rows(), layout_.variables.size()});
    visit(arrays_.status, Shape{systems_});
    visit(arrays_.t_reached, Shape{systems_});
    visit(arrays_.summaries, layout_.summaries.empty() ? Shape() : Shape{systems_, layout_.summaries.size()});
    visit(arrays_.error, layout_.options.accuracy ? Shape{systems_} : Shape());
    visit(arrays_.counters, layout_.options.stats ? Shape{systems_, counter_count} : Shape());
  }

  const Layout& layout_;
  std::size_t systems_;
  std::optional<int> device_;
  std::shared_ptr<void> memory_;
  SolverArrays arrays_;
};

void require_columns(const Solver& solver, std::size_t columns) {
  const std::size_t inputs = solver.layout().swept.size() - solver.layout().hidden_swept;
  if (columns != inputs)
    throw InputError("x needs a column for each of the " + std::to_string(inputs) + " inputs, but has " +
                     std::to_string(columns));
}

nb::list solve_on_host(Solver& solver, const Inputs<nb::device::cpu>& x) {
  require_columns(solver, x.shape(1));
  ResultBlock block(solver, x.shape(0), false);
  call_interruptibly([&] { solver.interrupt(); },
                     [&] {
                       solver({x.data(), x.size()}, block.arrays(), [] {
                         check_signals();
                         return true;
                       });
                     });
  return block.to_python();
}

/// Solves a batch whose inputs are a DLPack capsule. The library that made the capsule has made the array
/// ready on CUDA's legacy default stream, so the solver waits for that stream, which is the null one.
nb::list solve_on_device(Solver& solver, nb::handle capsule) {
  Inputs<> x;
  if (!nb::try_cast(capsule, x, /*convert=*/false))
    throw InputError("on a device, x must be a two-dimensional array of float64 in C order");
  require_columns(solver, x.shape(1));
  ResultBlock block(solver, x.shape(0), true);
  call_interruptibly([&] { solver.interrupt(); },
                     [&] {
                       solver.on_device({x.data(), x.size()}, block.arrays(), nullptr);
                     });
  return block.to_python();
}

/// Returns the output times. If the rows are records, it returns a list of times for each subject, padded
/// with NaN.
nb::object times_of(const Solver& solver) {
  const Layout& layout = solver.layout();
  if (!layout.rows_are_records()) return nb::cast(layout.times());
  std::vector<std::vector<double>> times;
  for (std::size_t subject = 0; subject < layout.options.records.ids().size(); ++subject) {
    const std::span<const double> own = layout.options.records.observation_times(subject);
    times.emplace_back(own.begin(), own.end()).resize(layout.rows(), std::nan(""));
  }
  return nb::cast(times);
}

void construct(Solver* place, const Model& model, const std::vector<std::string>& inputs,
               const Options& options, const Sweep& fixed) {
  const auto solver = std::make_shared<std::optional<Solver>>();
  run_interruptibly(
      [=](const std::atomic<bool>& /*cancelled*/) { solver->emplace(model, inputs, options, fixed); });
  new (place) Solver(std::move(**solver));
}

}  // namespace

void bind_solver(nb::module_& m) {
  nb::class_<Solver>(m, "Solver")
      .def("__init__", construct)
      .def("on_host", solve_on_host)
      .def("on_device", solve_on_device)
      .def_prop_ro("backend",
                   [](const Solver& solver) { return std::string(name_of(solver.layout().options.backend)); })
      .def_prop_ro("times", times_of)
      .def_prop_ro("ids",
                   [](const Solver& solver) {
                     const std::span<const std::string> ids = solver.layout().options.records.ids();
                     return std::vector(ids.begin(), ids.end());
                   })
      .def_prop_ro("summaries", [](const Solver& solver) { return solver.layout().summaries; })
      .def_prop_ro("columns", [](const Solver& solver) {
        std::vector<std::string> names;
        for (const Layout::Variable& variable : solver.layout().variables) names.push_back(variable.name);
        return names;
      });
}

}  // namespace stiffsweep
