// The public structs that release 0.3 added or extended for its users to fill in or to read, with the types
// and positions of their members. It only has to compile. A later release may add members, but only after
// these.
#include "../members.hpp"

namespace stiffsweep {

// clang-format off
static_assert(begins_with(
    member<std::string>(&GasOptions::phase),
    member<std::optional<Reactor>>(&GasOptions::reactor),
    member<std::string>(&GasOptions::mixture),
    member<std::string>(&GasOptions::fuel),
    member<std::string>(&GasOptions::oxidizer),
    member<std::optional<double>>(&GasOptions::ignition)));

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
    member<std::optional<char>>(&Options::decimal),
    member<Compiler>(&Options::compiler),
    member<bool>(&Options::atol_is_chosen),
    member<bool>(&Options::keeps_floats),
    member<GasOptions>(&Options::gas),
    member<std::optional<int>>(&Options::team),
    member<Records>(&Options::records),
    member<std::string>(&Options::observe),
    member<bool>(&Options::ends_with_records),
    member<std::optional<double>>(&Options::reduce_to),
    member<bool>(&Options::lyapunov),
    member<std::optional<std::uint64_t>>(&Options::parts)));

static_assert(begins_with(
    member<double>(&Dose::time),
    member<std::string>(&Dose::state),
    member<double>(&Dose::amount),
    member<std::string>(&Dose::parameter),
    member<double>(&Dose::duration),
    member<double>(&Dose::every),
    member<std::optional<std::uint64_t>>(&Dose::count),
    member<double>(&Dose::rate),
    member<std::vector<Dose::Formula>>(&Dose::formulas)));

static_assert(begins_with(
    member<Dose::Cell>(&Dose::Formula::cell),
    member<std::string>(&Dose::Formula::text)));

static_assert(begins_with(
    member<std::string>(&Records::Column::name),
    member<std::vector<double>>(&Records::Column::numbers),
    member<std::vector<std::string>>(&Records::Column::texts)));

static_assert(begins_with(
    member<double*>(&CellArray<double>::data),
    member<std::size_t>(&CellArray<double>::cells),
    member<std::size_t>(&CellArray<double>::columns),
    member<std::ptrdiff_t>(&CellArray<double>::cell_stride),
    member<std::ptrdiff_t>(&CellArray<double>::column_stride)));

static_assert(begins_with(
    member<CellArray<double>>(&Cells::y),
    member<double>(&Cells::t),
    member<double>(&Cells::dt),
    member<CellArray<const double>>(&Cells::x),
    member<CellArray<double>>(&Cells::h),
    member<CellArray<const double>>(&Cells::source),
    member<CellArray<const double>>(&Cells::dt_of_cells),
    member<std::span<Status>>(&Cells::status),
    member<std::span<long long>>(&Cells::counters)));

static_assert(begins_with(
    member<std::string>(&Ensemble::Row::name),
    member<double>(&Ensemble::Row::t),
    member<std::uint64_t>(&Ensemble::Row::count),
    member<double>(&Ensemble::Row::mean),
    member<double>(&Ensemble::Row::sd),
    member<double>(&Ensemble::Row::min),
    member<double>(&Ensemble::Row::max),
    member<std::vector<double>>(&Ensemble::Row::quantiles)));

static_assert(begins_with(
    member<std::vector<std::string>>(&TableFormat::keep),
    member<std::optional<char>>(&TableFormat::decimal),
    member<std::optional<std::uint64_t>>(&TableFormat::threads),
    member<bool>(&TableFormat::keeps_id)));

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
    member<bool>(&Summary::chose_method),
    member<bool>(&Summary::has_sensitivities),
    member<std::string>(&Summary::why_in_doubles),
    member<std::vector<std::string>>(&Summary::unused_columns),
    member<std::uint64_t>(&Summary::excluded_records),
    member<Summary::Advice>(&Summary::advice)));

static_assert(begins_with(
    member<std::string>(&Summary::Advice::method),
    member<double>(&Summary::Advice::gain)));

static_assert(begins_with(
    member<bool>(&ParallelWriter::Abilities::prepares),
    member<bool>(&ParallelWriter::Abilities::any_order),
    member<bool>(&ParallelWriter::Abilities::selection_only),
    member<bool>(&ParallelWriter::Abilities::own_rows_only)));

static_assert(begins_with(
    member<int>(&KernelReport::registers),
    member<int>(&KernelReport::spill_store_bytes),
    member<int>(&KernelReport::spill_load_bytes),
    member<int>(&KernelReport::stack_bytes),
    member<int>(&KernelReport::team),
    member<int>(&KernelReport::shared_bytes),
    member<int>(&KernelReport::resident_warps),
    member<double>(&KernelReport::useful_share)));
// clang-format on

}  // namespace stiffsweep
