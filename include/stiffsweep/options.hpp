// How a sweep is solved. The members mirror the command line; an empty one takes its default.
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

/// Where systems are solved.
enum class Backend {
  automatic,     ///< a GPU engine if one can run, and else cpu
  reference,     ///< interpreted scalar code, for verification
  cpu,           ///< machine code, with a SIMD lane for each system
  cuda,          ///< one fused kernel, with a GPU thread for each system
  cuda_batched,  ///< all systems in lockstep on a GPU, around cuBLAS or cuSOLVER
};

/// The arithmetic of the compiled back ends.
enum class Precision {
  f64,  ///< doubles
  f32,  ///< floats, for an rtol of 1e-6 or more
};

/// The instructions of the cpu back end.
enum class Simd {
  automatic,  ///< the widest that the processor has
  scalar,     ///< one system at a time
  baseline,   ///< vectors of 128 bits
  avx2,       ///< vectors of 256 bits
  avx512,     ///< vectors of 512 bits
};

/// What makes the code of the cpu back end. All choices give the same bits.
enum class Compiler {
  automatic,  ///< starts with builtin, and moves to the host compiler's code where that pays and works
  builtin,    ///< needs no compiler on the machine, and starts at once
  host,       ///< the machine's C++ compiler, which takes seconds, and whose code is faster
};

/// What factors the matrices of cuda_batched.
enum class LuLibrary {
  automatic,  ///< cuBLAS up to 512 states, and cuSOLVER beyond
  cublas,     ///< all matrices in one call
  cusolver,   ///< one matrix at a time
};

/// Whether a step starts from the last stage of the one before, or from f.
enum class FirstStage {
  smoothed,   ///< from the last stage; the default
  evaluated,  ///< from f, which excites the stiff components
};

/// What a diagonally implicit method does with its error estimate.
enum class Estimate {
  filtered,  ///< It goes through the iteration matrix, which damps the stiff components.
  raw,       ///< It is used as it is.
  /// It is filtered, and then taken out of the new state. Only trbdf2 does this, and does so by default.
  extrapolated,
};

/// Where the Jacobian comes from.
enum class Jacobian {
  exact,               ///< from the formulas; the default
  finite_differences,  ///< from central differences
};

/// When Newton's method gets a new Jacobian.
enum class JacobianUpdate {
  automatic,  ///< whichever suits the back end and the kind of steps
  lazy,       ///< when the iteration fails with an old one
  step,       ///< at each step
  iteration,  ///< at each iteration
};

/// The iteration for implicit stages.
enum class Nonlinear {
  newton,       ///< Newton's method; the default
  damped,       ///< Newton's method, with a step halved if it raises the residual
  fixed_point,  ///< plain iteration, without a Jacobian
};

/// The kinds of closed reactor that a Cantera mechanism can run in.
enum class Reactor {
  constant_pressure,  ///< It is adiabatic.
  constant_volume,    ///< It is adiabatic too.
  isothermal,         ///< It holds both the temperature and the pressure.
};

/// What makes a model of a Cantera mechanism. A composition is written in moles, as in "O2:1,N2:3.76".
struct GasOptions {
  std::string phase;               ///< The default is the first ideal gas of the file.
  std::optional<Reactor> reactor;  ///< The default is a constant pressure.
  std::string mixture;   ///< It is the initial composition. The default is that of the file's own state.
  std::string fuel;      ///< With an oxidizer, it gives the composition, and adds the parameter `phi`.
  std::string oxidizer;  ///< It goes with the fuel.
  /// A system ends as `stopped` once its temperature has risen by so many kelvins. This adds the summary
  /// `delay`.
  std::optional<double> ignition;

  /// Compares all members.
  bool operator==(const GasOptions& other) const = default;
};

/// How a sweep is solved. The members mirror the command line, and an empty one takes its default.
struct Options {
  std::optional<double> t_start;  ///< default: the model's
  std::optional<double> t_end;    ///< default: the model's; it may lie before the start
  std::vector<double> save_at;    ///< empty: the end only

  std::string method = "trbdf2";             ///< its name, or "auto"; see also `method_is_chosen`
  double rtol = 1e-4;                        ///< the relative tolerance of a step
  double atol = 1e-9;                        ///< the absolute one
  std::map<std::string, double> state_atol;  ///< in its place, for single states
  std::optional<double> step;                ///< fixed
  std::optional<double> first_step;          ///< default: automatic
  std::optional<double> max_step;            ///< the longest adaptive step
  std::optional<std::uint64_t>
      max_steps;  ///< attempts a system; default 100000, beyond those that a fixed step needs
  std::vector<std::string> nonnegative;  ///< the states to keep from going below zero

  // Setting one of these for a method that does not have it is an error.
  std::optional<double> gamma;                    ///< the inner point of trbdf2
  std::optional<double> alpha;                    ///< the inner point of rk2
  std::optional<FirstStage> first_stage;          ///< of a diagonally implicit method
  std::optional<Estimate> estimate;               ///< of an adaptive diagonally implicit method
  std::optional<Jacobian> jacobian;               ///< of an implicit method
  std::optional<JacobianUpdate> jacobian_update;  ///< of a method that iterates
  std::optional<Nonlinear> nonlinear;             ///< of a method that iterates

  std::vector<std::string> select;    ///< the states and outputs to keep; empty: all
  std::vector<std::string> reduce;    ///< such as "max:v"
  std::optional<double> reduce_from;  ///< the start of the summaries; default: that of the run
  bool stats = false;                 ///< fills Chunk::counters
  bool record_events = false;         ///< fills Chunk::events

  Backend backend = Backend::automatic;  ///< automatic takes a GPU if there is one
  Precision precision = Precision::f64;  ///< of the arithmetic; results are always stored as doubles
  Simd simd = Simd::automatic;           ///< automatic takes the widest
  LuLibrary lu = LuLibrary::automatic;   ///< automatic goes by the number of states
  std::optional<std::uint64_t> threads;  ///< default: all cores
  std::vector<int> devices;              ///< default: the first; all_devices for all
  std::optional<std::uint64_t> chunk;    ///< the most systems solved and written at a time

  bool guards = true;  ///< check each adaptive step for what its error estimate cannot see
  /// Bounds the error of the result, by solving at ever tighter tolerances. Fills Chunk::errors.
  std::optional<double> accuracy;
  /// With `accuracy`, rodas5p takes the place of the default method, trbdf2, unless this is true.
  /// set("method", ...) makes it so.
  bool method_is_chosen = false;
  /// The systems to solve again, for Summary::spot_check. Default: up to 32, as time allows
  std::optional<std::uint64_t> spot_check;

  std::map<std::string, Series> input;  ///< the parameters that follow a series
  Doses doses;                          ///< what is added to states, and when
  /// Ends a system as `stopped` once it is within the tolerances of a stable steady state.
  bool until_steady = false;
  /// The parameters and initial values by which each saved value and summary is differentiated.
  std::vector<std::string> sensitivity;
  Data data;  ///< adds the summary chi2
  /// The mark of the files that set() reads from here on: '.' or ','; found from each file if empty.
  std::optional<char> decimal;
  Compiler compiler = Compiler::automatic;  ///< What makes the code of the cpu back end.
  /// The default atol shrinks with the values of an SBML model. If this is true, even an `atol` that equals
  /// the default is taken as it is. set("atol", ...) makes it so.
  bool atol_is_chosen = false;
  /// Doubles take the place of floats where those would lose the times, steps or weights of a run, unless
  /// this is true. A store that was begun in floats makes it so.
  bool keeps_floats = false;

  GasOptions gas;  ///< These apply to a Cantera mechanism.
  /// On the cuda back end, so many threads share each system: 1, 2, 4, 8, 16 or 32. If it is empty, the model
  /// and the card decide.
  std::optional<int> team;

  Records records;      ///< Each of its IDs is a system, and varies slower than the sweep.
  std::string observe;  ///< It names the state or output that DV measures, and adds the summary chi2.
  /// With records, each ID ends at its own last one, although `t_end` is set. It becomes true when the
  /// library fills in `t_end`.
  bool ends_with_records = false;
  std::optional<double> reduce_to;  ///< The summaries end at this time. The default is the end of the run.
  bool lyapunov = false;            ///< It adds the summary `lyapunov`, the largest exponent in their window.

  /// Each system's sensitivities are divided among this many parts, from 1 to 8, which are solved side by
  /// side. That speeds up a sweep of a few systems, and slows down one of many. The default is 1, or 8 for 96
  /// or more sensitivities.
  std::optional<std::uint64_t> parts;

  static constexpr int all_devices = -1;  ///< in `devices`

  /// Sets an option from its text on the command line, as in set("save-at", "0:10:101").
  Options& set(std::string_view name, std::string_view value);
};

/// The name of a back end, as on the command line.
std::string_view name_of(Backend backend);

}  // namespace stiffsweep
