// Implements the public class Model, which is a shared, read-only view of a Definition.
#include "stiffsweep/model.hpp"

#include "model/cuts.hpp"
#include "model/definition.hpp"

namespace stiffsweep {

Model::Model(Definition definition)
    : definition_(std::make_shared<const Definition>(std::move(definition))) {}

const std::vector<std::string>& Model::states() const { return definition_->states; }
const std::vector<std::string>& Model::parameters() const { return definition_->parameters; }
const std::vector<std::string>& Model::outputs() const { return definition_->outputs; }
const std::vector<double>& Model::parameter_values() const { return definition_->parameter_values; }
double Model::t_start() const { return definition_->t_start; }
double Model::t_end() const { return definition_->t_end; }
const std::string& Model::text() const { return definition_->text; }
const std::vector<std::string>& Model::warnings() const { return definition_->warnings; }
std::vector<double> Model::initial_values() const { return definition_->initial_values(); }

std::vector<std::vector<int>> Model::sparsity() const {
  return stiffsweep::sparsity(definition_->graph, definition_->rhs);
}

}  // namespace stiffsweep
