// The experiments of Hosea and Shampine (1996), with their counts, for the tests and for `make paper`.
#pragma once

#include <string>
#include <vector>

#include "stiffsweep/stiffsweep.hpp"

namespace stiffsweep::paper {

struct Experiment {
  std::string model, method, first_stage, estimate;
  double t_end;
  int steps, rhs_evals;  ///< the paper's; 0 where it gave up

  /// The rows that show an explicit first stage exciting the stiff components, at many times the cost.
  bool is_breakdown() const { return steps > 500; }

  Results run(const std::string& examples, Backend backend) const {
    Options options{.t_end = t_end,
                    .method = method,
                    .rtol = 5e-3,
                    .atol = 1e-10,
                    .max_steps = 10'000,
                    .stats = true,
                    .backend = backend};
    options.set("jacobian-update", "lazy").set("first-stage", first_stage).set("estimate", estimate);
    return solve(Model::from_file(examples + "/" + model + ".ode"), {}, options);
  }
};

inline const std::vector<Experiment> experiments = {
    {"linear", "trbdf2", "smoothed", "filtered", 12, 40, 139},
    {"linear", "trx2", "smoothed", "filtered", 12, 33, 105},
    {"d4", "trbdf2", "smoothed", "filtered", 50, 24, 75},
    {"d4", "trx2", "smoothed", "filtered", 50, 23, 114},
    {"d4", "trbdf2", "explicit", "raw", 50, 1041, 7603},
    {"d4", "trbdf2", "explicit", "filtered", 50, 26, 155},
    {"van_der_pol", "trbdf2", "smoothed", "filtered", 20, 116, 557},
    {"van_der_pol", "trx2", "smoothed", "filtered", 20, 93, 482},
    {"van_der_pol", "trbdf2", "explicit", "raw", 20, 116, 658},
    {"van_der_pol", "trbdf2", "explicit", "filtered", 20, 116, 669},
    {"robertson", "trbdf2", "smoothed", "filtered", 4e7, 76, 399},
    {"robertson", "trx2", "smoothed", "filtered", 4e7, 0, 0},
    {"robertson", "trbdf2", "explicit", "raw", 4e7, 0, 0},
    {"robertson", "trbdf2", "explicit", "filtered", 4e7, 631, 5560}};

}  // namespace stiffsweep::paper
