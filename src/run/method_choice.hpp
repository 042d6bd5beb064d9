// Chooses the method for --method auto, and finds out after a long run whether that option would have helped.
#pragma once

#include "stiffsweep/run.hpp"

namespace stiffsweep {

inline bool leaves_method_open(const Options& options) { return options.method == "auto"; }

/// Returns the options with the name of a method in place of "auto". Other options are returned unchanged.
/// The choice depends only on the model, the whole sweep and the numerical options. It depends neither on
/// timings nor on the back end, so that it can be repeated.
Options with_method(const Model& model, const Sweep& sweep, Options options, const Control& control = {});

/// Finds out, after a long run with the default method, whether --method auto would have been much faster.
/// `options` must be as the user gave them. Once the trials have taken a tenth of `seconds_of_run`, no
/// further method is tried.
Summary::Advice advise_on_method(const Model& model, const Sweep& sweep, const Options& options,
                                 double seconds_of_run, const Control& control = {});

}  // namespace stiffsweep
