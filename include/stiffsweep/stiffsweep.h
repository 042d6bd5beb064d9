/* This header offers the Stepper in C99. A stepper advances the cells of a host program, such as the grid
 * points of a flow code, by a short interval at a time.
 *
 * No exception leaves these functions, and they print nothing. A function that fails returns a negative
 * code, and stiffsweep_message() then gives the reason. docs/stepping.md has an example.
 */
#ifndef STIFFSWEEP_STIFFSWEEP_H
#define STIFFSWEEP_STIFFSWEEP_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming): this is C. */
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/** The codes that the functions return. Only the negative ones are errors. */
enum stiffsweep_code {
  STIFFSWEEP_SUCCESS = 0, /**< All went well. */
  /** Some cells have failed, and their statuses say why. The other cells were advanced. */
  STIFFSWEEP_CELLS_FAILED = 1,
  STIFFSWEEP_BAD_INPUT = -1, /**< An argument, an option or the model cannot be used. Nothing has changed. */
  STIFFSWEEP_BACKEND_ERROR = -2, /**< The back end is missing, or has failed. */
  STIFFSWEEP_OTHER_ERROR = -3    /**< Something else has gone wrong. For example, memory has run out. */
};

/** The ways in which a cell can end. Each status other than STIFFSWEEP_OK and STIFFSWEEP_STOPPED means that
 * the cell has failed.
 */
enum stiffsweep_status {
  /** The cell has reached t + dt. */
  STIFFSWEEP_OK = 0,
  /** The cell has met a stop condition of the model, and holds its values from that time. */
  STIFFSWEEP_STOPPED = 1,
  /** The cell has used up its attempts. */
  STIFFSWEEP_MAX_STEPS = 2,
  /** The cell needed a step below the resolution of the time, as happens in a blow-up. */
  STIFFSWEEP_STEP_TOO_SMALL = 3,
  /** An implicit or algebraic equation could not be solved. */
  STIFFSWEEP_NEWTON_FAILED = 4,
  /** The cell was given an unusable value, or the model overflowed or left its domain. */
  STIFFSWEEP_NOT_FINITE = 5,
  /** Events or switches have piled up. */
  STIFFSWEEP_TOO_MANY_EVENTS = 6,
  /** The guards have found a reason to distrust the cell's result. */
  STIFFSWEEP_DOUBTFUL = 7
};

/** The positions of a cell's counters. The stepper counts only if it has the option `--stats`. */
enum stiffsweep_counter {
  STIFFSWEEP_STEPS,           /**< Counts the accepted steps. */
  STIFFSWEEP_ERROR_FAILURES,  /**< Counts the steps that were rejected for their error, or by a guard. */
  STIFFSWEEP_NEWTON_FAILURES, /**< Counts the steps whose equations could not be solved. */
  STIFFSWEEP_RHS_EVALS,       /**< Counts the evaluations of the right-hand side. */
  STIFFSWEEP_JACOBIANS,       /**< Counts the evaluations of the Jacobian. */
  STIFFSWEEP_FACTORIZATIONS,  /**< Counts the LU factorizations. */
  STIFFSWEEP_SOLVES,          /**< Counts the linear solves with the LU factors. */
  STIFFSWEEP_COUNTERS         /**< The number of counters. */
};

/** A model that is prepared for stepping. Calls from several threads take turns, so each thread should have
 * a stepper of its own.
 */
typedef struct stiffsweep_stepper stiffsweep_stepper;

/** A view of the caller's memory as a table with a row for each cell. The strides count doubles, not bytes,
 * and may be negative.
 */
typedef struct stiffsweep_array {
  double* data;            /**< The address of the first column of the first cell. */
  size_t cells;            /**< The number of cells, which are the rows. */
  size_t columns;          /**< The number of values that each cell has. */
  ptrdiff_t cell_stride;   /**< The distance from one cell to the next. */
  ptrdiff_t column_stride; /**< The distance from one column to the next. */
} stiffsweep_array;

/** The arguments of one call. Initialize it with zeros, since an optional member that is zero is left out. */
typedef struct stiffsweep_cells {
  /** The states, with a column for each. They are advanced in place. */
  stiffsweep_array y;
  /** The time at which the interval starts. */
  double t;
  /** The length of the interval. It is ignored if dt_of_cells is given. */
  double dt;
  /** The inputs, with a column for each. They are only read, and may be left out if the stepper has none. */
  stiffsweep_array x;
  /** The optional step sizes, in one column. Before the call it holds the step with which each cell should
   * start, or 0 where none is known. After the call it holds the steps for the next call.
   */
  stiffsweep_array h;
  /** The optional source terms, with a column for each state. They are only read, and are added to the
   * rates.
   */
  stiffsweep_array source;
  /** The optional lengths of the interval, in one column, for cells that each have their own. They are only
   * read.
   */
  stiffsweep_array dt_of_cells;
  /** The array that receives a stiffsweep_status for each cell of y. */
  unsigned char* status;
  /** The optional array that receives STIFFSWEEP_COUNTERS numbers for each cell of y. */
  long long* counters;
} stiffsweep_cells;

/** Returns a view of memory in which the values of each cell lie together. */
stiffsweep_array stiffsweep_by_cell(const double* data, size_t cells, size_t columns);
/** Returns a view of memory in which the values of each column lie together, as in species-major storage. */
stiffsweep_array stiffsweep_by_column(const double* data, size_t cells, size_t columns);

/** Prepares a model, and stores the new stepper in `*stepper`. If that fails, it stores a null pointer.
 *
 * `model` is the path of a file, or the text of the model if it contains a line break. `inputs` names the
 * parameters that differ from cell to cell, separated by blanks. `options` are written as on the command
 * line, as in `--method rodas4 --rtol 1e-6 --set k=2`. In both, quotes keep a word with blanks together,
 * and a null pointer stands for an empty list.
 */
int stiffsweep_create(const char* model, const char* inputs, const char* options,
                      stiffsweep_stepper** stepper);
/** Frees a stepper. It does nothing if the pointer is null. */
void stiffsweep_destroy(stiffsweep_stepper* stepper);

/** Advances the cells from t to t + dt. A cell that fails keeps its y and h. */
int stiffsweep_advance(stiffsweep_stepper* stepper, const stiffsweep_cells* cells);
/** Works like stiffsweep_advance(), but first checks the sizes of two arrays. `statuses` and `counters` are
 * the numbers of values for which `cells->status` and `cells->counters` have room.
 */
int stiffsweep_advance_sized(stiffsweep_stepper* stepper, const stiffsweep_cells* cells, size_t statuses,
                             size_t counters);
/** Works like stiffsweep_advance(), for arrays that all lie in the memory of the stepper's GPU. This needs a
 * GPU back end. The call waits for the work that is now queued on `stream`, a cudaStream_t, and returns
 * once the results are complete.
 */
int stiffsweep_advance_on_device(stiffsweep_stepper* stepper, const stiffsweep_cells* cells, void* stream);

/** Returns the number of states, which are the columns of y. It returns 0 if the pointer is null. */
size_t stiffsweep_state_count(const stiffsweep_stepper* stepper);
/** Returns the name of a column of y, counted from 0, or null if there is no such column. The text stays
 * valid as long as the stepper exists.
 */
const char* stiffsweep_state_name(const stiffsweep_stepper* stepper, size_t column);
/** Returns the name of a status, such as "not_finite", or null if there is no such status. */
const char* stiffsweep_status_name(int status);
/** Returns the reason for the latest negative code on the calling thread. The text stays valid until the
 * next such code.
 */
const char* stiffsweep_message(void);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */

#endif
