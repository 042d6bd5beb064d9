// Includes the whole public C++ interface.
#pragma once

#include "stiffsweep/analysis.hpp"
#include "stiffsweep/csv.hpp"
#include "stiffsweep/ensemble.hpp"
#include "stiffsweep/error.hpp"
#include "stiffsweep/info.hpp"
#include "stiffsweep/methods.hpp"
#include "stiffsweep/plot.hpp"
#include "stiffsweep/run.hpp"
#include "stiffsweep/solver.hpp"
#include "stiffsweep/stepper.hpp"
#include "stiffsweep/verify.hpp"
#include "stiffsweep/zarr.hpp"

/// The namespace of everything that the library offers.
namespace stiffsweep {}
