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

enum class Backend { automatic, reference, cpu, cuda, cuda_batched };
enum class Precision { f64, f32 };
enum class Simd { automatic, scalar, baseline, avx2, avx512 };
enum class LuLibrary { automatic, cublas, cusolver };
enum class FirstStage { smoothed, evaluated };
enum class Estimate { filtered, raw };
enum class Jacobian { exact, finite_differences };
enum class JacobianUpdate { automatic, lazy, step, iteration };
enum class Nonlinear { newton, damped, fixed_point };

/// A method's name: a string that also knows whether anyone chose it.
struct MethodName : std::string {
  MethodName() : std::string("trbdf2"), is_default(true) {}
  MethodName(std::string name) : std::string(std::move(name)) {}
  MethodName(std::string_view name) : std::string(name) {}
  MethodName(const char* name) : std::string(name) {}

  bool is_default = false;
};

struct Options {
  std::optional<double> t_start;  ///< default: the model's
  std::optional<double> t_end;
  std::vector<double> save_at;  ///< empty: the end only

  MethodName method;  ///< or "auto". Default: trbdf2; with `accuracy`, rodas5p
  double rtol = 1e-4;
  double atol = 1e-9;
  std::map<std::string, double> state_atol;
  std::optional<double> step;  ///< fixed
  std::optional<double> first_step;
  std::optional<double> max_step;
  std::optional<std::uint64_t>
      max_steps;  ///< attempts a system; default 100000, beyond those that a fixed step needs
  std::vector<std::string> nonnegative;

  // Setting one of these for a method that does not have it is an error.
  std::optional<double> gamma;
  std::optional<double> alpha;
  std::optional<FirstStage> first_stage;
  std::optional<Estimate> estimate;
  std::optional<Jacobian> jacobian;
  std::optional<JacobianUpdate> jacobian_update;
  std::optional<Nonlinear> nonlinear;

  std::vector<std::string> select;  ///< the states and outputs to keep; empty: all
  std::vector<std::string> reduce;  ///< such as "max:v"
  std::optional<double> reduce_from;
  bool stats = false;
  bool record_events = false;

  Backend backend = Backend::automatic;
  Precision precision = Precision::f64;
  Simd simd = Simd::automatic;
  LuLibrary lu = LuLibrary::automatic;
  std::optional<std::uint64_t> threads;  ///< default: all cores
  std::vector<int> devices;              ///< default: the first; all_devices for all
  std::optional<std::uint64_t> chunk;    ///< the most systems solved and written at a time

  bool guards = true;  ///< check each adaptive step for what its error estimate cannot see
  /// Bounds the error of the result, by solving at ever tighter tolerances. Fills Chunk::errors.
  std::optional<double> accuracy;
  /// The systems to solve again, for Summary::spot_check. Default: up to 32, as time allows
  std::optional<std::uint64_t> spot_check;

  std::map<std::string, Series> input;  ///< the parameters that follow a series
  Doses doses;
  /// Ends a system as `stopped` once it is within the tolerances of a stable steady state.
  bool until_steady = false;
  /// The parameters and initial values by which each saved value and summary is differentiated.
  std::vector<std::string> sensitivity;
  Data data;  ///< adds the summary chi2
  /// The mark of the files that set() reads from here on: '.' or ','; found from each file if empty.
  std::optional<char> decimal;

  static constexpr int all_devices = -1;

  /// Sets an option from its text on the command line, as in set("save-at", "0:10:101").
  Options& set(std::string_view name, std::string_view value);
};

/// As on the command line.
std::string_view name_of(Backend backend);

}  // namespace stiffsweep
