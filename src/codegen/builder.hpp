// A listing while it is being put together, with the formulas that its functions come from.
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

  /// What only a sliding system needs goes into a sequel, so that the others do not pay for it.
  void function(const std::string& name, Scheduler::Function function);

  /// A function of the state that stores these values in order. Each rounds as its formula is written.
  void exact_function(const std::string& name, const std::vector<NodeId>& values) {
    function(name, {.stores = in_order(values)});
  }

  /// This is for a guard's margins. Equal terms still cancel exactly, but powers are of the quicker kind.
  void margin_function(const std::string& name, const std::vector<NodeId>& values) {
    function(name, {.stores = in_order(values), .rough_powers = true});
  }

  /// This is for values whose rounding decides nothing.
  void fused_function(const std::string& name, const std::vector<NodeId>& values) {
    function(name, {.stores = in_order(values), .fused = true});
  }

  void function_of_slots(const std::string& name, const std::vector<NodeId>& values) {
    function(name, {.stores = in_order(values), .signature = Scheduler::Signature::of_slots});
  }
};

}  // namespace stiffsweep
