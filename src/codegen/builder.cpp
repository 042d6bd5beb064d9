// Adds functions to a listing, with a sequel where a system may slide.
#include "codegen/builder.hpp"

#include <algorithm>

#include "model/sliding.hpp"

namespace stiffsweep {
namespace {

/// Rewrites the stores for a system that does not slide, and returns whether that changes them.
bool leave_out_sliding(Graph& graph, const std::vector<Slide>& slides,
                       std::vector<Scheduler::Store>& stores) {
  std::vector<NodeId> values(stores.size());
  std::ranges::transform(stores, values.begin(), &Scheduler::Store::value);
  const std::vector<NodeId> plain = without_sliding(graph, slides, values);
  for (std::size_t k = 0; k < stores.size(); ++k) stores[k].value = plain[k];
  return plain != values;
}

}  // namespace

void ListingBuilder::function(const std::string& name, Scheduler::Function function) {
  const std::vector<Slide>& slides = job.equations.slides;
  Scheduler::Function plain = function;
  bool has_sequel = false;
  // A function without plain stores only adds to its output. It gets no sequel, which would add a second
  // time.
  if (!slides.empty() && function.signature == Scheduler::Signature::of_state && !function.stores.empty()) {
    for (std::vector<Scheduler::Store>* stores : {&plain.stores, &plain.loop.stores, &plain.after_loop})
      has_sequel = leave_out_sliding(formulas.graph, slides, *stores) || has_sequel;
  }
  Program& program = functions[name] = scheduler.schedule(plain);
  if (!has_sequel) return;

  function.only_if = is_sliding(formulas.graph, slides).id;
  program.sequel = std::make_shared<const Program>(scheduler.schedule(function));
  program.sequel_flag = static_cast<int>(scheduler.constant_position(function.only_if));
}

}  // namespace stiffsweep
