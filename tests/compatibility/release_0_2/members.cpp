// The members of the public structs of release 0.2, by their types and positions. It only has to compile.
// A later release may add members, but only after these.
#include "../members.hpp"

namespace stiffsweep {

// clang-format off
static_assert(begins_with(
    member<std::optional<double>>(&Options::t_start),
    member<std::optional<double>>(&Options::t_end),
    member<std::vector<double>>(&Options::save_at),
    member<std::string>(&Options::method),
    member<double>(&Options::rtol),
    member<double>(&Options::atol),
    member<std::map<std::string, double>>(&Options::state_atol),
    member<std::optional<double>>(&Options::step),
    member<std::optional<double>>(&Options::first_step),
    member<std::optional<double>>(&Options::max_step),
    member<std::optional<std::uint64_t>>(&Options::max_steps),
    member<std::vector<std::string>>(&Options::nonnegative),
    member<std::optional<double>>(&Options::gamma),
    member<std::optional<double>>(&Options::alpha),
    member<std::optional<FirstStage>>(&Options::first_stage),
    member<std::optional<Estimate>>(&Options::estimate),
    member<std::optional<Jacobian>>(&Options::jacobian),
    member<std::optional<JacobianUpdate>>(&Options::jacobian_update),
    member<std::optional<Nonlinear>>(&Options::nonlinear),
    member<std::vector<std::string>>(&Options::select),
    member<std::vector<std::string>>(&Options::reduce),
    member<std::optional<double>>(&Options::reduce_from),
    member<bool>(&Options::stats),
    member<bool>(&Options::record_events),
    member<Backend>(&Options::backend),
    member<Precision>(&Options::precision),
    member<Simd>(&Options::simd),
    member<LuLibrary>(&Options::lu),
    member<std::optional<std::uint64_t>>(&Options::threads),
    member<std::vector<int>>(&Options::devices),
    member<std::optional<std::uint64_t>>(&Options::chunk),
    member<bool>(&Options::guards),
    member<std::optional<double>>(&Options::accuracy),
    member<bool>(&Options::method_is_chosen),
    member<std::optional<std::uint64_t>>(&Options::spot_check),
    member<std::map<std::string, Series>>(&Options::input),
    member<Doses>(&Options::doses),
    member<bool>(&Options::until_steady),
    member<std::vector<std::string>>(&Options::sensitivity),
    member<Data>(&Options::data),
    member<std::optional<char>>(&Options::decimal)));

static_assert(begins_with(
    member<std::function<bool(const Summary&)>>(&Control::progress),
    member<std::function<std::uint64_t()>>(&Control::next_chunk),
    member<std::uint64_t>(&Control::sharers),
    member<bool>(&Control::interprets_small_runs)));

static_assert(begins_with(
    member<std::span<double>>(&SolverArrays::y),
    member<std::span<Status>>(&SolverArrays::status),
    member<std::span<double>>(&SolverArrays::t_reached),
    member<std::span<double>>(&SolverArrays::summaries),
    member<std::span<double>>(&SolverArrays::error),
    member<std::span<long long>>(&SolverArrays::counters)));

static_assert(begins_with(
    member<std::vector<double>>(&Solution::y),
    member<std::vector<Status>>(&Solution::status),
    member<std::vector<double>>(&Solution::t_reached),
    member<std::vector<double>>(&Solution::summaries),
    member<std::vector<double>>(&Solution::error),
    member<std::vector<long long>>(&Solution::counters)));

static_assert(begins_with(
    member<double>(&Dose::time),
    member<std::string>(&Dose::state),
    member<double>(&Dose::amount),
    member<std::string>(&Dose::parameter),
    member<double>(&Dose::duration),
    member<double>(&Dose::every),
    member<std::optional<std::uint64_t>>(&Dose::count)));

static_assert(begins_with(
    member<std::string>(&Data::Column::name),
    member<std::vector<double>>(&Data::Column::values),
    member<std::vector<double>>(&Data::Column::sigmas)));

static_assert(begins_with(
    member<std::string>(&Distribution::name),
    member<Distribution::Kind>(&Distribution::kind),
    member<double>(&Distribution::a),
    member<double>(&Distribution::b)));

static_assert(begins_with(
    member<std::vector<std::string>>(&TableFormat::keep),
    member<std::optional<char>>(&TableFormat::decimal),
    member<std::optional<std::uint64_t>>(&TableFormat::threads)));

static_assert(begins_with(
    member<Expression>(&Assignment::target),
    member<Expression>(&Assignment::value)));

static_assert(begins_with(
    member<std::string>(&Layout::Extent::name),
    member<std::uint64_t>(&Layout::Extent::size),
    member<bool>(&Layout::Extent::is_axis),
    member<bool>(&Layout::Extent::logarithmic)));

static_assert(begins_with(
    member<std::string>(&Layout::Variable::name),
    member<std::size_t>(&Layout::Variable::column)));

static_assert(begins_with(
    member<Model>(&Layout::model),
    member<Sweep>(&Layout::sweep),
    member<Options>(&Layout::options),
    member<std::vector<Layout::Extent>>(&Layout::extents),
    member<std::vector<std::string>>(&Layout::swept),
    member<std::vector<std::size_t>>(&Layout::extent_of_swept),
    member<std::vector<std::string>>(&Layout::labels),
    member<std::vector<std::string>>(&Layout::states),
    member<std::vector<Layout::Variable>>(&Layout::variables),
    member<std::vector<std::string>>(&Layout::summaries),
    member<std::uint64_t>(&Layout::chunk_size),
    member<std::vector<std::size_t>>(&Layout::stored),
    member<std::vector<std::string>>(&Layout::wrt)));

static_assert(begins_with(
    member<std::vector<double>>(&Column<double>::values),
    member<std::uint64_t>(&Column<double>::repeat),
    member<std::uint64_t>(&Column<double>::offset)));

static_assert(begins_with(
    member<std::uint64_t>(&EventRecord::system),
    member<int>(&EventRecord::event),
    member<double>(&EventRecord::t),
    member<std::vector<double>>(&EventRecord::states)));

static_assert(begins_with(
    member<std::uint64_t>(&Chunk::index),
    member<std::uint64_t>(&Chunk::first),
    member<std::size_t>(&Chunk::size),
    member<std::size_t>(&Chunk::rows),
    member<std::vector<Column<double>>>(&Chunk::swept),
    member<std::vector<Column<std::string>>>(&Chunk::labels),
    member<std::vector<double>>(&Chunk::values),
    member<std::vector<double>>(&Chunk::summaries),
    member<std::vector<double>>(&Chunk::t_reached),
    member<std::vector<Status>>(&Chunk::status),
    member<std::vector<long long>>(&Chunk::counters),
    member<std::vector<EventRecord>>(&Chunk::events),
    member<std::vector<Doubt>>(&Chunk::doubts),
    member<std::vector<double>>(&Chunk::errors)));

static_assert(begins_with(
    member<bool>(&ParallelWriter::Abilities::prepares),
    member<bool>(&ParallelWriter::Abilities::any_order),
    member<bool>(&ParallelWriter::Abilities::selection_only)));

static_assert(begins_with(
    member<std::uint64_t>(&Summary::Tally::count),
    member<std::uint64_t>(&Summary::Tally::example),
    member<double>(&Summary::Tally::example_t),
    member<std::string>(&Summary::Tally::example_inputs)));

static_assert(begins_with(
    member<std::uint64_t>(&Summary::SpotCheck::systems),
    member<double>(&Summary::SpotCheck::worst_error),
    member<std::uint64_t>(&Summary::SpotCheck::worst_system),
    member<bool>(&Summary::SpotCheck::is_poor)));

static_assert(begins_with(
    member<Backend>(&Summary::backend),
    member<std::string>(&Summary::device),
    member<std::string>(&Summary::reason),
    member<std::string>(&Summary::method),
    member<std::uint64_t>(&Summary::systems),
    member<std::uint64_t>(&Summary::solved),
    member<std::uint64_t>(&Summary::restored),
    member<double>(&Summary::setup_seconds),
    member<double>(&Summary::seconds),
    member<std::array<Summary::Tally, status_count>>(&Summary::by_status),
    member<std::array<std::uint64_t, doubt_count>>(&Summary::by_doubt),
    member<Summary::SpotCheck>(&Summary::spot_check),
    member<double>(&Summary::read_seconds),
    member<bool>(&Summary::chose_method)));

static_assert(begins_with(
    member<ZarrOptions::Existing>(&ZarrOptions::existing),
    member<bool>(&ZarrOptions::zstd)));

static_assert(begins_with(
    member<double>(&VerifyOptions::bound),
    member<std::uint64_t>(&VerifyOptions::systems)));

static_assert(begins_with(
    member<double>(&Verification::Difference::error),
    member<std::uint64_t>(&Verification::Difference::system),
    member<std::string>(&Verification::Difference::quantity),
    member<double>(&Verification::Difference::t),
    member<double>(&Verification::Difference::value),
    member<double>(&Verification::Difference::reference)));

static_assert(begins_with(
    member<std::uint64_t>(&Verification::Disagreement::system),
    member<Status>(&Verification::Disagreement::status),
    member<Status>(&Verification::Disagreement::reference)));

static_assert(begins_with(
    member<std::uint64_t>(&Verification::Miscount::system),
    member<int>(&Verification::Miscount::event),
    member<std::uint64_t>(&Verification::Miscount::count),
    member<std::uint64_t>(&Verification::Miscount::reference)));

static_assert(begins_with(
    member<std::string>(&Verification::subject),
    member<double>(&Verification::bound),
    member<std::uint64_t>(&Verification::checked),
    member<std::uint64_t>(&Verification::failed_on_both_sides),
    member<Verification::Difference>(&Verification::worst),
    member<std::vector<Verification::Disagreement>>(&Verification::disagreements),
    member<std::vector<Verification::Miscount>>(&Verification::miscounts)));

static_assert(begins_with(
    member<std::uint64_t>(&StiffnessPoint::system),
    member<double>(&StiffnessPoint::t),
    member<std::vector<std::complex<double>>>(&StiffnessPoint::eigenvalues),
    member<double>(&StiffnessPoint::spectral_radius),
    member<double>(&StiffnessPoint::ratio),
    member<double>(&StiffnessPoint::euler_step),
    member<double>(&StiffnessPoint::rk4_step)));

static_assert(begins_with(
    member<std::vector<StiffnessPoint>>(&StiffnessReport::points),
    member<Summary>(&StiffnessReport::run)));

static_assert(begins_with(
    member<std::vector<std::string>>(&Ladder::methods),
    member<std::vector<double>>(&Ladder::rtols),
    member<std::vector<double>>(&Ladder::steps),
    member<std::uint64_t>(&Ladder::systems)));

static_assert(begins_with(
    member<std::string>(&WorkPrecision::method),
    member<double>(&WorkPrecision::rtol),
    member<double>(&WorkPrecision::step),
    member<double>(&WorkPrecision::median_error),
    member<double>(&WorkPrecision::worst_error),
    member<std::uint64_t>(&WorkPrecision::failures),
    member<double>(&WorkPrecision::steps),
    member<double>(&WorkPrecision::rhs_evals),
    member<double>(&WorkPrecision::factorizations),
    member<double>(&WorkPrecision::seconds),
    member<double>(&WorkPrecision::order)));

static_assert(begins_with(
    member<double>(&Method::OscillationError::amplitude),
    member<double>(&Method::OscillationError::phase)));

static_assert(begins_with(
    member<double>(&Window::real_min),
    member<double>(&Window::real_max),
    member<double>(&Window::imaginary_min),
    member<double>(&Window::imaginary_max),
    member<std::uint64_t>(&Window::real_points),
    member<std::uint64_t>(&Window::imaginary_points)));

static_assert(begins_with(
    member<int>(&KernelReport::registers),
    member<int>(&KernelReport::spill_store_bytes),
    member<int>(&KernelReport::spill_load_bytes),
    member<int>(&KernelReport::stack_bytes)));
// clang-format on

// The first initializer of Results is that of its base.
static_assert(member<Layout>(&Results::layout) && member<Summary>(&Results::report));
static_assert(std::is_class_v<decltype(Results{Exactly<Chunk>{}, Exactly<Layout>{}, Exactly<Summary>{}})>);

}  // namespace stiffsweep
