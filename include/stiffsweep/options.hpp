// Declares the options that say how a sweep is solved.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "stiffsweep/tables.hpp"

namespace stiffsweep {

/// The back ends, which are the different pieces of code that can solve the systems.
enum class Backend {
  automatic,     ///< A GPU back end is used if one can run, and `cpu` otherwise.
  reference,     ///< Slow, interpreted scalar code solves the systems, in order to check the other back ends.
  cpu,           ///< Machine code for the CPU solves one system in each SIMD lane.
  cuda,          ///< One GPU kernel does the whole solve, with a thread or a team of threads for each system.
  cuda_batched,  ///< All systems advance in lockstep on a GPU, and cuBLAS or cuSOLVER factors their matrices.
};

/// The precision in which a back end computes. The reference always uses doubles.
enum class Precision {
  f64,  ///< The arithmetic is done in doubles.
  f32,  ///< The arithmetic is done in floats. This needs an rtol of 1e-6 or more.
};

/// The vector instructions that the `cpu` back end uses.
enum class Simd {
  automatic,  ///< It uses the widest vectors that the processor has.
  scalar,     ///< It uses no vectors, and solves one system at a time.
  baseline,   ///< It uses vectors of 128 bits.
  avx2,       ///< It uses the 256-bit vectors of AVX2.
  avx512,     ///< It uses the 512-bit vectors of AVX-512.
};

/// The choice of what makes the machine code for the `cpu` back end. The results are the same, to the bit,
/// with every choice.
enum class Compiler {
  /// The run starts with the builtin code. It changes to the host compiler's code if that is worth the time,
  /// and if the compiler works.
  automatic,
  /// The library makes the code itself. This needs no compiler on the machine, and starts at once.
  builtin,
  /// The machine's own C++ compiler makes the code. That takes seconds, but the code is faster.
  host,
};

/// The library that factors the matrices of the `cuda-batched` back end.
enum class LuLibrary {
  automatic,  ///< cuBLAS is used up to 512 states, and cuSOLVER beyond that.
  cublas,     ///< cuBLAS factors all the matrices in one call.
  cusolver,   ///< cuSOLVER factors one matrix at a time.
};

/// The source of the slope with which a diagonally implicit method starts a step.
enum class FirstStage {
  smoothed,   ///< The last stage of the previous step is reused. This is the default.
  evaluated,  ///< The right-hand side f is evaluated afresh, which excites the stiff components.
};

/// What a diagonally implicit method does with its error estimate.
enum class Estimate {
  filtered,  ///< The inverse of I - h d J is applied to the estimate, which damps its stiff components.
  raw,       ///< The estimate is used as it is.
  /// The estimate is filtered, and the error that it estimates is then removed from the new state. Only
  /// `trbdf2` can do this, and it does so by default.
  extrapolated,
};

/// The way in which the Jacobian is computed.
enum class Jacobian {
  exact,               ///< The formulas are differentiated. This is the default.
  finite_differences,  ///< The Jacobian is approximated by central differences.
};

/// The choice of when Newton's method gets a new Jacobian.
enum class JacobianUpdate {
  automatic,  ///< The library decides, from the back end and from whether the steps are fixed.
  lazy,       ///< An old Jacobian is kept until the iteration fails with it.
  step,       ///< The Jacobian is evaluated at each step.
  iteration,  ///< The Jacobian is evaluated at each iteration.
};

/// The iteration that solves the equations of implicit stages.
enum class Nonlinear {
  newton,       ///< Newton's method is used. This is the default.
  damped,       ///< Newton's method is used, but a correction is halved if it raises the residual.
  fixed_point,  ///< Fixed-point iteration is used, which needs no Jacobian.
};

/// The kinds of closed reactor that a Cantera mechanism can run in.
enum class Reactor {
  constant_pressure,  ///< The reactor is adiabatic, and its pressure is constant.
  constant_volume,    ///< The reactor is adiabatic, and its volume is constant.
  isothermal,         ///< Both the temperature and the pressure are constant.
};

/// The options that turn a Cantera mechanism into the model of a reactor. A composition is written in moles,
/// as in "O2:1,N2:3.76".
struct GasOptions {
  /// The name of the phase. The default is the first ideal gas of the file.
  std::string phase;
  /// The kind of reactor. The default is one at constant pressure.
  std::optional<Reactor> reactor;
  /// The initial composition. The default is the composition that the file gives for the phase.
  std::string mixture;
  /// The composition of the fuel. Together with `oxidizer` it determines the initial composition, and adds
  /// the equivalence ratio as the parameter `phi`.
  std::string fuel;
  /// The composition of the oxidizer, which goes with `fuel`.
  std::string oxidizer;
  /// The rise of the temperature, in kelvins, that counts as ignition. A system ends as `stopped` once it has
  /// ignited, and the results get the summary `delay`.
  std::optional<double> ignition;

  /// Compares all members.
  bool operator==(const GasOptions& other) const = default;
};

/// The options that say how a sweep is solved. The members correspond to the options of the command line. A
/// member that is left empty takes its default.
struct Options {
  /// The start time. The default is that of the model.
  std::optional<double> t_start;
  /// The end time, which may lie before the start. The default is that of the model.
  std::optional<double> t_end;
  /// The output times. If there are none, only the values at the end are saved.
  std::vector<double> save_at;

  /// The name of the method, or "auto" to choose one by short trials. See also `method_is_chosen`.
  std::string method = "trbdf2";
  /// The relative tolerance of a step.
  double rtol = 1e-4;
  /// The absolute tolerance of a step. See also `atol_is_chosen`.
  double atol = 1e-9;
  /// Absolute tolerances for single states, by name. They take the place of `atol` for those states.
  std::map<std::string, double> state_atol;
  /// The length of a fixed step. If it is empty, the steps are adaptive.
  std::optional<double> step;
  /// The length of the first adaptive step. By default the solver chooses it.
  std::optional<double> first_step;
  /// The longest adaptive step that is allowed.
  std::optional<double> max_step;
  /// The number of attempts that a system may make. The default is 100000, plus those that a fixed step
  /// needs, plus 100 for each time at which a dose or another table makes the solver stop. A second solve
  /// with tighter tolerances gets more. If this is not set, a system that has used up its attempts gets as
  /// many again, provided that it is advancing fast enough to reach the end.
  std::optional<std::uint64_t> max_steps;
  /// The names of the states that are kept from going below zero.
  std::vector<std::string> nonnegative;

  // The next options choose variants of a method. Setting one for a method that does not have it is an error.
  /// The position of the inner point of `trbdf2`, as a fraction of the step. The default is 2 - sqrt(2).
  std::optional<double> gamma;
  /// The position of the inner point of `rk2`, as a fraction of the step. The default is 2/3.
  std::optional<double> alpha;
  /// How a diagonally implicit method gets its first stage.
  std::optional<FirstStage> first_stage;
  /// What an adaptive diagonally implicit method does with its error estimate.
  std::optional<Estimate> estimate;
  /// How an implicit method computes the Jacobian.
  std::optional<Jacobian> jacobian;
  /// When a method that iterates on its stages gets a new Jacobian.
  std::optional<JacobianUpdate> jacobian_update;
  /// The iteration with which such a method solves for its stages.
  std::optional<Nonlinear> nonlinear;

  /// The names of the states and outputs to save. If there are none, the model's usual columns are saved,
  /// which for an .ode model are all of them.
  std::vector<std::string> select;
  /// The summaries to compute, each written as for `--reduce`, such as "max:v".
  std::vector<std::string> reduce;
  /// The start of the *window*, which is the span of time that the summaries cover. The default is the start
  /// of the run.
  std::optional<double> reduce_from;
  /// Whether the work of each system is counted in Chunk::counters.
  bool stats = false;
  /// Whether each firing of an event is recorded in Chunk::events.
  bool record_events = false;

  /// The back end that solves the systems. By default a GPU is used if there is one.
  Backend backend = Backend::automatic;
  /// The precision of the arithmetic. The results are always stored as doubles.
  Precision precision = Precision::f64;
  /// The vector instructions of the `cpu` back end. By default it uses the widest.
  Simd simd = Simd::automatic;
  /// The LU library of the `cuda-batched` back end. By default the number of states decides.
  LuLibrary lu = LuLibrary::automatic;
  /// The number of CPU threads that may compute at once. The default is one for each core.
  std::optional<std::uint64_t> threads;
  /// The numbers of the GPUs to use. The default is the first GPU, and `{all_devices}` stands for all of
  /// them.
  std::vector<int> devices;
  /// The most systems in a chunk, that is, the most that are solved and written together.
  std::optional<std::uint64_t> chunk;

  /// Whether the guards check each adaptive step for faults that its error estimate cannot see.
  bool guards = true;
  /// A bound on the error of each result. Each system is solved at ever tighter tolerances, until two solves
  /// in a row differ by no more than this. Their difference goes to Chunk::errors.
  std::optional<double> accuracy;
  /// Whether `method` was chosen on purpose. If this is false and `accuracy` is set, `rodas5p` takes the
  /// place of the default method, `trbdf2`. Calling `set("method", ...)` makes it true.
  bool method_is_chosen = false;
  /// The number of systems that are solved again after the run, to measure its error for Summary::spot_check.
  /// The default is up to 32, as time allows, and 0 turns the check off.
  std::optional<std::uint64_t> spot_check;

  /// The input series, each under the name of the parameter that follows it.
  std::map<std::string, Series> input;
  /// The doses, which add amounts to states at given times.
  Doses doses;
  /// Whether a system ends, as `stopped`, once it is within the tolerances of a stable steady state.
  bool until_steady = false;
  /// The names of the parameters and initial values with respect to which each saved value and each summary
  /// is differentiated.
  std::vector<std::string> sensitivity;
  /// The measurements with which the model is compared. Their misfit becomes the summary `chi2`.
  Data data;
  /// The decimal mark, '.' or ',', of the files that later calls of set() read. If it is empty, the mark is
  /// found from each file.
  std::optional<char> decimal;
  /// The choice of what makes the machine code for the `cpu` back end.
  Compiler compiler = Compiler::automatic;
  /// Whether `atol` was chosen on purpose. If this is false and `atol` equals its default, the library scales
  /// it down for a model with small values, such as some from SBML. Calling `set("atol", ...)` with a value
  /// for all states makes it true.
  bool atol_is_chosen = false;
  /// Whether a run with Precision::f32 stays in floats in all cases. If this is false, the library changes to
  /// doubles if floats cannot hold a constant of the model, the times of the tables, the weights of the data,
  /// or the small changes of very many steps. Summary::why_in_doubles then gives the reason. Resuming a store
  /// that was begun in floats makes it true.
  bool keeps_floats = false;

  GasOptions gas;  ///< The reactor and the mixture, which apply only to a Cantera mechanism.
  /// The number of GPU threads that share each system on the `cuda` back end: 1, 2, 4, 8, 16 or 32. If it is
  /// empty, the library chooses it from the model and the GPU.
  std::optional<int> team;

  /// The records of a trial. Their IDs become the slowest dimension of the sweep, so all systems of the first
  /// ID come first, then those of the second, and so on.
  Records records;
  /// The name of the state or output that the column DV of the records measures. The misfit becomes the
  /// summary `chi2`.
  std::string observe;
  /// Whether each ID of the records ends at its own last record, even though `t_end` is set. The library
  /// makes this true when it fills in `t_end` itself.
  bool ends_with_records = false;
  /// The time at which the window of the summaries ends. The default is the end of the run.
  std::optional<double> reduce_to;
  /// Whether to add the summary `lyapunov`, which is the largest Lyapunov exponent over the window of the
  /// summaries.
  bool lyapunov = false;

  /// The number of parts, from 1 to 8, among which the sensitivities of each system are divided. The parts
  /// are solved side by side, which speeds up a sweep of a few systems but slows down a sweep of many. The
  /// default is 1, or 8 if there are 96 or more sensitivities.
  std::optional<std::uint64_t> parts;

  static constexpr int all_devices = -1;  ///< The entry of `devices` that stands for all GPUs.

  /// Sets an option from its name and its value as they are written on the command line, as in
  /// `set("save-at", "0:10:101")`. Throws an InputError if either cannot be read.
  Options& set(std::string_view name, std::string_view value);
};

/// Returns the name of a back end, as it is written on the command line.
std::string_view name_of(Backend backend);

}  // namespace stiffsweep
