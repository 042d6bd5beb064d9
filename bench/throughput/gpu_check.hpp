// The flag --gpu-check: verifies each way of using a GPU, and holds the choice of `auto` against their times.
#pragma once

#include <algorithm>
#include <map>

#include "codegen/gpu_costs.hpp"
#include "prepared_batch.hpp"
#include "run/selection.hpp"

namespace bench::throughput {

/// modax reports 45.6 ms for this by Rodas5P, with 100,000 identical systems on an RTX 4070 SUPER.
inline Problem peer_workload(const std::vector<Setting>& settings) {
  return {"peer", [=] {
            std::vector<Distribution> values;
            for (const auto& [name, value] : {std::pair{"y1", 0.891}, {"y2", 0.1}, {"y3", 0.009}})
              values.push_back({name, Distribution::Kind::uniform, value, value});
            return Workload{Model::from_file(STIFFSWEEP_SOURCE_DIR "/examples/robertson.ode"), values,
                            with_settings({.rtol = 1e-6, .atol = 1e-8}, settings)};
          }};
}

class GpuCheck {
 public:
  /// The simulator gets few systems, since it is slow.
  explicit GpuCheck(bool is_simulated) : verified_systems_(is_simulated ? 4 : 300) {}

  /// Returns the CPU and each way of using a GPU. A team is left out if a thread would own more than 16
  /// states, if most would own none, or if its warp does not fit the card.
  std::vector<Case> choices_for(const Problem& problem, const std::string& method, std::size_t systems) {
    const Case fused{problem, Backend::cuda, method, systems};
    const GpuCosts of_auto = costs_of(fused);
    std::vector<Case> cases = {{problem, Backend::cpu, method, systems}};
    const auto add = [&](const Case& which, double cycles, bool is_chosen) {
      cases.push_back(which);
      choices_[which.name()] = {fmt::format("{}/{}/{}", problem.name, method, systems), which.engine(),
                                cycles, is_chosen};
    };
    const bool prefers_batched = of_auto.batched < of_auto.fused;
    add({problem, Backend::cuda_batched, method, systems}, of_auto.batched, prefers_batched);
    const auto states = static_cast<int>(problem.load().model.states().size());
    for (const int team : {1, 2, 4, 8, 16, 32}) {
      constexpr int most_in_share = 16;
      if (team > 1 && (states > most_in_share * team || team >= 2 * states)) continue;
      const Case which{problem, Backend::cuda, method, systems, team};
      const double cycles = costs_of(which).fused;
      if (std::isfinite(cycles)) add(which, cycles, !prefers_batched && team == of_auto.team);
    }
    return cases;
  }

  /// Throws if the results are wrong. A method's own error adds up to hundreds of tolerances on an
  /// oscillator, so an engine is held to a small multiple of the reference's error by the same method.
  void require_right_results(const Workload& workload) const {
    const Sweep sweep = Sweep().sample(workload.ranges, verified_systems_);
    Options on_reference = workload.options;
    on_reference.backend = Backend::reference;
    on_reference.team.reset();
    const double bound = 10 + 3 * verify(workload.model, sweep, on_reference).worst.error;
    const Verification verdict = verify(workload.model, sweep, workload.options, {.bound = bound});
    if (!verdict.passed()) throw Error(verdict.text());
  }

  /// Throws unless the systems of a timed batch have the bits that they have in a small one. A large batch
  /// refills its threads and takes several launches, which the verified one does not.
  void require_same_alone(PreparedBatch& batch) const {
    if (!batch.repeats_last_systems(verified_systems_))
      throw Error("the last systems of the batch come out differently when they are solved alone");
  }

  void note_speed(const Case& which, double systems_a_second) {
    if (const auto choice = choices_.find(which.name()); choice != choices_.end())
      choice->second.systems_a_second = systems_a_second;
  }

  /// Lists the choices that were timed, from the fastest on. Where the model of cost is right, the two ratios
  /// in each line agree.
  std::string comparison() const {
    std::map<std::string, std::vector<Choice>> groups;
    for (const auto& [name, choice] : choices_) {
      if (choice.systems_a_second > 0) groups[choice.group].push_back(choice);
    }
    std::string text;
    for (auto& [group, choices] : groups) {
      std::ranges::sort(choices, std::greater(), &Choice::systems_a_second);
      text += fmt::format("\n{}: the time of each verified choice, over that of the fastest\n", group);
      for (const Choice& choice : choices) {
        text += fmt::format("  {:<14}measured {:6.2f}, estimated {:6.2f}{}\n", choice.engine,
                            choices[0].systems_a_second / choice.systems_a_second,
                            choice.estimated_cycles / choices[0].estimated_cycles,
                            choice.is_chosen ? "; auto takes this" : "");
      }
    }
    return text;
  }

 private:
  struct Choice {
    std::string group;  // The choices of a group solve the same systems by the same method.
    std::string engine;
    double estimated_cycles = 0;
    bool is_chosen = false;
    double systems_a_second = 0;
  };

  static GpuCosts costs_of(const Case& which) {
    const Workload workload = which.load();
    const Job job = make_job(workload.model, Sweep().sample(workload.ranges, 1), workload.options);
    return estimate_gpu_costs(job.solved(), list_gpus().devices.at(0).architecture);
  }

  std::size_t verified_systems_;
  std::map<std::string, Choice> choices_;  // The keys are the names of the benchmarks.
};

}  // namespace bench::throughput
