// Holds a listing while it is being put together, and adds functions to it from the formulas of a job.
#pragma once

#include "codegen/formulas.hpp"
#include "codegen/scheduler.hpp"
#include "program/listing.hpp"

namespace stiffsweep {

struct ListingBuilder : Listing {
  ListingBuilder(const Job& job, Formulas& formulas, Scheduler::Style style)
      : job(job),
        formulas(formulas),
        scheduler(formulas.graph, job.equations.slots, formulas.exponentials, style) {}

  const Job& job;
  Formulas& formulas;
  Scheduler scheduler;

  /// Schedules a function, and adds it to the listing under this name. In a model that can slide
  /// (model/sliding.hpp), the main program leaves out the terms for sliding, and a sequel has the full
  /// formulas. So the systems that do not slide do not pay for those terms.
  void function(const std::string& name, Scheduler::Function function);

  /// Adds a function of the states that stores these values in order. Each value is rounded just as its
  /// formula is written, with no fused operations.
  void exact_function(const std::string& name, const std::vector<NodeId>& values) {
    function(name, {.stores = in_order(values)});
  }

  /// Adds a function for the margins of a guard. It differs from an exact function only in that it uses the
  /// quicker Op::rough_pow for powers, so equal terms still cancel exactly.
  void margin_function(const std::string& name, const std::vector<NodeId>& values) {
    function(name, {.stores = in_order(values), .rounding = Scheduler::Rounding::rough_powers});
  }

  /// Adds a function that is computed in the quickest way, as Scheduler::Rounding::fused describes. It is
  /// meant for values on whose rounding no decision depends.
  void fused_function(const std::string& name, const std::vector<NodeId>& values) {
    function(name, {.stores = in_order(values), .rounding = Scheduler::Rounding::fused});
  }

  /// Adds a function that reads only the slots, and neither the time nor the states.
  void function_of_slots(const std::string& name, const std::vector<NodeId>& values) {
    function(name, {.stores = in_order(values), .signature = Scheduler::Signature::of_slots});
  }
};

}  // namespace stiffsweep
