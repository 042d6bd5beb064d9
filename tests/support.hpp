// What the tests share.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <bit>
#include <cmath>
#include <cstring>
#include <numeric>

#include "stiffsweep/stiffsweep.hpp"

namespace stiffsweep::test {

using testing::AllOf;
using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;

inline const std::string examples = STIFFSWEEP_SOURCE_DIR "/examples";

inline Model example(const std::string& name) { return Model::from_file(examples + "/" + name + ".ode"); }
inline Model model(std::string_view text) { return Model::from_text(text); }
inline Model decay() { return model("par k=1\ninit y=1\ny' = -k*y"); }

/// The larger of two errors. std::max would drop a NaN, and so pass it as no error at all.
inline double worse(double error, double other) {
  return std::isnan(other) ? HUGE_VAL : std::max(error, other);
}

/// The message of the InputError that `action` throws.
template <class Action>
std::string refusal(const Action& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

/// An environment variable, for as long as this lives.
class Setting {
 public:
  Setting(const char* name, const std::string& value) : name_(name) {
    if (const char* old = std::getenv(name)) old_ = old;
    setenv(name, value.c_str(), 1);
  }
  ~Setting() { old_ ? setenv(name_, old_->c_str(), 1) : unsetenv(name_); }

 private:
  const char* name_;
  std::optional<std::string> old_;
};

/// All of a system's results, as bits.
inline std::vector<long long> fingerprint(const Results& results, std::size_t system) {
  std::vector<long long> bits = {static_cast<long long>(results.status[system]),
                                 std::bit_cast<long long>(results.t_reached[system])};
  for (const Layout::Variable& variable : results.layout.variables) {
    for (std::size_t row = 0; row < results.rows; ++row)
      bits.push_back(std::bit_cast<long long>(results.value(variable.column, system, row)));
  }
  for (std::size_t k = 0; k < results.layout.summaries.size(); ++k)
    bits.push_back(std::bit_cast<long long>(results.summary(k, system)));
  bits.push_back(static_cast<long long>(results.doubts[system]));
  if (!results.errors.empty()) bits.push_back(std::bit_cast<long long>(results.errors[system]));
  for (int k = 0; k < counter_count; ++k) bits.push_back(results.counter(static_cast<Counter>(k), system));
  return bits;
}

/// With STIFFSWEEP_TEST_TEAMS, the tests of the cuda back end give each system a team, however small it is.
inline bool tests_teams() { return std::getenv("STIFFSWEEP_TEST_TEAMS") != nullptr; }

/// Each kernel takes seconds to compile, and a test has several. So with STIFFSWEEP_SHARE_GPU_TESTS, as in
/// `make test`, a test's name decides which one runs it: cuda, cuda with teams, or cuda-batched.
inline bool is_turn_of(Backend engine) {
  if (!std::getenv("STIFFSWEEP_SHARE_GPU_TESTS")) return true;
  const testing::UnitTest& tests = *testing::UnitTest::GetInstance();
  const std::string own = tests.current_test_info()->name(), stem = own.substr(0, own.find('/'));
  std::vector<std::string> takers;
  for (int k = 0; k < tests.current_test_suite()->total_test_count(); ++k) {
    const std::string name = tests.current_test_suite()->GetTestInfo(k)->name();
    if (name == stem + "/cuda") takers.insert(takers.end(), {"cuda", "teams"});
    if (name == stem + "/batched") takers.emplace_back("batched");
  }
  const std::string taker = takers.at(std::accumulate(stem.begin(), stem.end(), 0U) % takers.size());
  return taker == (engine == Backend::cuda_batched ? "batched" : tests_teams() ? "teams" : "cuda");
}

inline bool runs_in_teams(const std::string& method) {
  const std::vector<std::string> dense = {"gauss4", "gauss6", "lawson", "lie", "strang"};
  return std::ranges::none_of(dense, [&](const std::string& name) { return method.starts_with(name); });
}

/// Tests that run on each back end. All count their work, so that they share compiled code.
class OnBackend : public testing::TestWithParam<Backend> {
 protected:
  void SetUp() override {
    if (on_gpu() && !is_turn_of(GetParam())) GTEST_SKIP() << "another GPU back end runs this";
  }

  static Options completed(const Model& model, Options options) {
    options.backend = GetParam();
    options.stats = true;
    if (GetParam() == Backend::cuda && tests_teams() && runs_in_teams(options.method))
      options.team = std::clamp<int>(static_cast<int>(std::bit_ceil(model.states().size() / 2)), 2, 32);
    options.spot_check = options.spot_check.value_or(0);
    return options;
  }
  static Results run(const Model& model, const Options& options, const Sweep& sweep = {}) {
    return solve(model, sweep, completed(model, options));
  }
  static bool on_gpu() { return GetParam() == Backend::cuda || GetParam() == Backend::cuda_batched; }
  static bool has(const Method& method) { return std::ranges::count(method.backends(), GetParam()) > 0; }
};

inline std::string backend_name(const testing::TestParamInfo<Backend>& info) {
  return info.param == Backend::cuda_batched ? "batched" : std::string(name_of(info.param));
}

#define ON_BACKENDS(Suite, ...) \
  INSTANTIATE_TEST_SUITE_P(On, Suite, testing::Values(__VA_ARGS__), backend_name)
#define ON_ALL_BACKENDS(Suite) \
  ON_BACKENDS(Suite, Backend::reference, Backend::cpu, Backend::cuda, Backend::cuda_batched)

inline const std::vector<std::string> adaptive_stiff_methods = {
    "trbdf2", "trx2", "sdirk4", "esdirk4", "rosenbrock23", "rodas3", "rodas4", "rodas5", "rodas5p", "radau5"};

}  // namespace stiffsweep::test
