// Chooses the method for --method auto.
#pragma once

#include "stiffsweep/run.hpp"

namespace stiffsweep {

inline bool leaves_method_open(const Options& options) { return options.method == "auto"; }

/// The options, with a method in place of "auto". The choice depends on the model, the whole sweep and the
/// numerical options, and on no clock or back end.
Options with_method(const Model& model, const Sweep& sweep, Options options, const Control& control = {});

/// After a long run by the default method, this tells whether `auto` would have been much faster. It takes
/// the options as the user gave them. No further method is tried after a tenth of the run's time.
Summary::Advice advise_on_method(const Model& model, const Sweep& sweep, const Options& options,
                                 double seconds_of_run, const Control& control = {});

}  // namespace stiffsweep
