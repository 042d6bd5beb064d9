// The members of the public structs of release 0.1, by their types. It only has to compile.
#include <stiffsweep/stiffsweep.hpp>

namespace stiffsweep {

/// Pointers to members of any other type do not convert.
template <class Type, class... Owners>
constexpr bool are(Type Owners::*... members) {
  return sizeof...(members) > 0;
}

static_assert(are<Backend>(&Options::backend, &Summary::backend));
static_assert(are<Distribution::Kind>(&Distribution::kind));
static_assert(are<Expression>(&Assignment::target, &Assignment::value));
static_assert(are<Layout>(&Results::layout));
static_assert(are<LuLibrary>(&Options::lu));
static_assert(are<Model>(&Layout::model));
static_assert(are<Options>(&Layout::options));
static_assert(are<Precision>(&Options::precision));
static_assert(are<Simd>(&Options::simd));
static_assert(are<Status>(&Verification::Disagreement::status, &Verification::Disagreement::reference));
static_assert(are<Summary>(&Results::report, &StiffnessReport::run));
static_assert(are<Sweep>(&Layout::sweep));
static_assert(are<Verification::Difference>(&Verification::worst));
static_assert(are<ZarrOptions::Existing>(&ZarrOptions::existing));
static_assert(are<bool>(&Options::stats, &Options::record_events, &Layout::Extent::is_axis,
                        &Layout::Extent::logarithmic, &ZarrOptions::zstd));
static_assert(are<double>(&Options::rtol, &Options::atol, &Distribution::a, &Distribution::b, &EventRecord::t,
                          &Summary::setup_seconds, &Summary::seconds, &Summary::Tally::example_t,
                          &StiffnessPoint::t, &StiffnessPoint::spectral_radius, &StiffnessPoint::ratio,
                          &StiffnessPoint::euler_step, &StiffnessPoint::rk4_step, &WorkPrecision::rtol,
                          &WorkPrecision::step, &WorkPrecision::median_error, &WorkPrecision::worst_error,
                          &WorkPrecision::steps, &WorkPrecision::rhs_evals, &WorkPrecision::factorizations,
                          &WorkPrecision::seconds, &WorkPrecision::order,
                          &Method::OscillationError::amplitude, &Method::OscillationError::phase,
                          &Window::real_min, &Window::real_max, &Window::imaginary_min,
                          &Window::imaginary_max, &VerifyOptions::bound, &Verification::bound,
                          &Verification::Difference::error, &Verification::Difference::t,
                          &Verification::Difference::value, &Verification::Difference::reference));
static_assert(are<int>(&EventRecord::event, &KernelReport::registers, &KernelReport::spill_store_bytes,
                       &KernelReport::spill_load_bytes, &KernelReport::stack_bytes));
static_assert(are<std::array<Summary::Tally, status_count>>(&Summary::by_status));
static_assert(are<std::function<bool(const Summary&)>>(&Control::progress));
static_assert(are<std::function<std::uint64_t()>>(&Control::next_chunk));
static_assert(are<std::map<std::string, double>>(&Options::state_atol));
static_assert(are<std::optional<Estimate>>(&Options::estimate));
static_assert(are<std::optional<FirstStage>>(&Options::first_stage));
static_assert(are<std::optional<Jacobian>>(&Options::jacobian));
static_assert(are<std::optional<JacobianUpdate>>(&Options::jacobian_update));
static_assert(are<std::optional<Nonlinear>>(&Options::nonlinear));
static_assert(are<std::optional<char>>(&TableFormat::decimal));
static_assert(are<std::optional<double>>(&Options::t_start, &Options::t_end, &Options::step,
                                         &Options::first_step, &Options::max_step, &Options::gamma,
                                         &Options::alpha, &Options::reduce_from));
static_assert(are<std::optional<std::uint64_t>>(&Options::max_steps, &Options::threads, &Options::chunk));
static_assert(are<std::size_t>(&Layout::Variable::column, &Chunk::size, &Chunk::rows));
static_assert(are<std::string>(&Options::method, &Distribution::name, &Layout::Extent::name,
                               &Layout::Variable::name, &Summary::device, &Summary::reason, &Summary::method,
                               &Summary::Tally::example_inputs, &WorkPrecision::method,
                               &Verification::subject, &Verification::Difference::quantity));
static_assert(are<std::uint64_t>(&Layout::chunk_size, &Layout::Extent::size, &EventRecord::system,
                                 &Chunk::index, &Chunk::first, &Summary::systems, &Summary::solved,
                                 &Summary::restored, &Summary::Tally::count, &Summary::Tally::example,
                                 &StiffnessPoint::system, &Ladder::systems, &WorkPrecision::failures,
                                 &Window::real_points, &Window::imaginary_points, &VerifyOptions::systems,
                                 &Verification::checked, &Verification::failed_on_both_sides,
                                 &Verification::Difference::system, &Verification::Disagreement::system));
static_assert(are<std::vector<Column<double>>>(&Chunk::swept));
static_assert(are<std::vector<Column<std::string>>>(&Chunk::labels));
static_assert(are<std::vector<EventRecord>>(&Chunk::events));
static_assert(are<std::vector<Layout::Extent>>(&Layout::extents));
static_assert(are<std::vector<Layout::Variable>>(&Layout::variables));
static_assert(are<std::vector<Status>>(&Chunk::status));
static_assert(are<std::vector<StiffnessPoint>>(&StiffnessReport::points));
static_assert(are<std::vector<Verification::Disagreement>>(&Verification::disagreements));
static_assert(are<std::vector<double>>(&Options::save_at, &EventRecord::states, &Chunk::values,
                                       &Chunk::summaries, &Chunk::t_reached, &Ladder::rtols, &Ladder::steps));
static_assert(are<std::vector<int>>(&Options::devices));
static_assert(are<std::vector<long long>>(&Chunk::counters));
static_assert(are<std::vector<std::complex<double>>>(&StiffnessPoint::eigenvalues));
static_assert(are<std::vector<std::size_t>>(&Layout::extent_of_swept));
static_assert(are<std::vector<std::string>>(&Options::nonnegative, &Options::select, &Options::reduce,
                                            &TableFormat::keep, &Layout::swept, &Layout::labels,
                                            &Layout::states, &Layout::summaries, &Ladder::methods));

}  // namespace stiffsweep
