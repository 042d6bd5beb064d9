// Implements the functions of stiffsweep.h, as a thin layer on Stepper.
#include <fmt/format.h>

#include <cstring>

#include "c/words.hpp"
#include "stiffsweep/error.hpp"
#include "stiffsweep/stepper.hpp"
#include "stiffsweep/stiffsweep.h"
#include "support/floating_point.hpp"

struct stiffsweep_stepper : stiffsweep::Stepper {  // NOLINT(readability-identifier-naming): C names it.
  using Stepper::Stepper;
};

namespace stiffsweep {
namespace {

static_assert(STIFFSWEEP_DOUBTFUL == static_cast<int>(Status::doubtful) &&
              STIFFSWEEP_DOUBTFUL + 1 == status_count);
static_assert(STIFFSWEEP_COUNTERS == counter_count);

/// The text that stiffsweep_message() returns. It has a fixed size, so that even a lack of memory can be
/// reported.
thread_local char latest_message[2048] = "";

int fail(int code, const char* message) {
  std::strncpy(latest_message, message, sizeof latest_message - 1);
  return code;
}

/// Runs the work, and returns its code. If it throws, this saves the message and returns the code for that
/// exception.
template <class Work>
int without_exceptions(const Work& work) noexcept {
  try {
    return work();
  } catch (const InputError& error) {
    return fail(STIFFSWEEP_BAD_INPUT, error.what());
  } catch (const BackendError& error) {
    return fail(STIFFSWEEP_BACKEND_ERROR, error.what());
  } catch (const std::bad_alloc&) {
    return fail(STIFFSWEEP_OTHER_ERROR, "there is not enough memory");
  } catch (const std::exception& error) {
    return fail(STIFFSWEEP_OTHER_ERROR, error.what());
  }
}

template <class T>
T* not_null(T* pointer, const char* name) {
  if (!pointer) throw InputError(fmt::format("{} is a null pointer", name));
  return pointer;
}

template <class T>
CellArray<T> view_of(const stiffsweep_array& array) {
  return {array.data, array.cells, array.columns, array.cell_stride, array.column_stride};
}

stiffsweep_array for_c(const CellArray<const double>& array) {
  return {const_cast<double*>(array.data), array.cells, array.columns, array.cell_stride,
          array.column_stride};
}

Cells cells_of(const stiffsweep_cells* given) {
  const std::size_t count = not_null(given, "cells")->y.cells;
  return {
      .y = view_of<double>(given->y),
      .t = given->t,
      .dt = given->dt,
      .x = view_of<const double>(given->x),
      .h = view_of<double>(given->h),
      .source = view_of<const double>(given->source),
      .dt_of_cells = view_of<const double>(given->dt_of_cells),
      .status = {reinterpret_cast<Status*>(count > 0 ? not_null(given->status, "status") : nullptr), count},
      .counters = {given->counters, given->counters ? count * counter_count : 0}};
}

int code_for(std::size_t failures) { return failures > 0 ? STIFFSWEEP_CELLS_FAILED : STIFFSWEEP_SUCCESS; }

}  // namespace
}  // namespace stiffsweep

stiffsweep_array stiffsweep_by_cell(const double* data, size_t cells, size_t columns) {
  return stiffsweep::for_c(stiffsweep::CellArray<const double>::by_cell(data, cells, columns));
}

stiffsweep_array stiffsweep_by_column(const double* data, size_t cells, size_t columns) {
  return stiffsweep::for_c(stiffsweep::CellArray<const double>::by_column(data, cells, columns));
}

int stiffsweep_create(const char* model, const char* inputs, const char* options,
                      stiffsweep_stepper** stepper) {
  using namespace stiffsweep;
  const DefaultFloatingPoint mode;
  return without_exceptions([&] {
    *not_null(stepper, "the place for the stepper") = nullptr;
    const OptionsAndSettings given = read_option_words(split_words(options ? options : ""));
    const Model read = std::strchr(not_null(model, "the model"), '\n')
                           ? Model::from_text(model, "<model>", given.options)
                           : Model::from_file(model, given.options);
    *stepper = new stiffsweep_stepper(read, split_words(inputs ? inputs : ""), given.options, given.fixed);
    return STIFFSWEEP_SUCCESS;
  });
}

void stiffsweep_destroy(stiffsweep_stepper* stepper) { delete stepper; }

int stiffsweep_advance(stiffsweep_stepper* stepper, const stiffsweep_cells* cells) {
  using namespace stiffsweep;
  return without_exceptions(
      [&] { return code_for(not_null(stepper, "the stepper")->advance(cells_of(cells))); });
}

int stiffsweep_advance_sized(stiffsweep_stepper* stepper, const stiffsweep_cells* cells, size_t statuses,
                             size_t counters) {
  using namespace stiffsweep;
  return without_exceptions([&] {
    Cells sized = cells_of(cells);
    sized.status = {sized.status.data(), statuses};
    if (cells->counters) sized.counters = {cells->counters, counters};
    return code_for(not_null(stepper, "the stepper")->advance(sized));
  });
}

int stiffsweep_advance_on_device(stiffsweep_stepper* stepper, const stiffsweep_cells* cells, void* stream) {
  using namespace stiffsweep;
  return without_exceptions(
      [&] { return code_for(not_null(stepper, "the stepper")->advance_on_device(cells_of(cells), stream)); });
}

size_t stiffsweep_state_count(const stiffsweep_stepper* stepper) {
  return stepper ? stepper->states().size() : 0;
}

const char* stiffsweep_state_name(const stiffsweep_stepper* stepper, size_t column) {
  return column < stiffsweep_state_count(stepper) ? stepper->states()[column].c_str() : nullptr;
}

const char* stiffsweep_status_name(int status) {
  if (status < 0 || status >= stiffsweep::status_count) return nullptr;
  // The names are string literals, so they end in a null character.
  return stiffsweep::name_of(static_cast<stiffsweep::Status>(status)).data();
}

const char* stiffsweep_message(void) { return stiffsweep::latest_message; }
