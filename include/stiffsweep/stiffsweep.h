/* The Stepper in C99: advances the cells of another program by a short interval at a time.
 *
 * No exception leaves these functions, and they print nothing. One that fails returns a negative code, and
 * leaves the reason in stiffsweep_message(). docs/stepping.md has an example.
 */
#ifndef STIFFSWEEP_STIFFSWEEP_H
#define STIFFSWEEP_STIFFSWEEP_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming): this is C. */
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/** What a function returns. */
enum stiffsweep_code {
  STIFFSWEEP_SUCCESS = 0,      /**< All went well. */
  STIFFSWEEP_CELLS_FAILED = 1, /**< Some cells have failed, as their statuses say. The others are advanced. */
  STIFFSWEEP_BAD_INPUT = -1, /**< An argument, an option or the model cannot be used. Nothing has changed. */
  STIFFSWEEP_BACKEND_ERROR = -2, /**< The back end is missing, or has failed. */
  STIFFSWEEP_OTHER_ERROR = -3    /**< Anything else has gone wrong, as when memory runs out. */
};

/** How a cell has ended. It has failed unless its status is one of the first two. */
enum stiffsweep_status {
  STIFFSWEEP_OK = 0,        /**< It has reached t + dt. */
  STIFFSWEEP_STOPPED = 1,   /**< It has met a stop condition of the model, and has its values from then. */
  STIFFSWEEP_MAX_STEPS = 2, /**< It has used up its attempts. */
  STIFFSWEEP_STEP_TOO_SMALL = 3,  /**< It needed a step below the resolution of the time, as in a blow-up. */
  STIFFSWEEP_NEWTON_FAILED = 4,   /**< An implicit or algebraic equation could not be solved. */
  STIFFSWEEP_NOT_FINITE = 5,      /**< Its input was unusable, or the model overflowed or left its domain. */
  STIFFSWEEP_TOO_MANY_EVENTS = 6, /**< Events or switches have piled up. */
  STIFFSWEEP_DOUBTFUL = 7         /**< The guards distrust its result. */
};

/** The counters of a cell, in their order. They need the option --stats. */
enum stiffsweep_counter {
  STIFFSWEEP_STEPS,           /**< It counts the accepted steps. */
  STIFFSWEEP_ERROR_FAILURES,  /**< It counts the steps that were rejected for their error, or by a guard. */
  STIFFSWEEP_NEWTON_FAILURES, /**< It counts the steps whose equations could not be solved. */
  STIFFSWEEP_RHS_EVALS,       /**< It counts the evaluations of the right-hand side. */
  STIFFSWEEP_JACOBIANS,       /**< It counts the evaluations of the Jacobian. */
  STIFFSWEEP_FACTORIZATIONS,  /**< It counts the LU factorizations. */
  STIFFSWEEP_SOLVES,          /**< It counts the solves with the factors. */
  STIFFSWEEP_COUNTERS         /**< It is the number of counters. */
};

/** A prepared model. Calls from several threads take turns, so each thread should have one of its own. */
typedef struct stiffsweep_stepper stiffsweep_stepper;

/** A view of the caller's memory, with a row for each cell. The strides count doubles, and may be negative.
 */
typedef struct stiffsweep_array {
  double* data;            /**< It points to the first column of the first cell. */
  size_t cells;            /**< It is the number of rows. */
  size_t columns;          /**< It is the number of values of each cell. */
  ptrdiff_t cell_stride;   /**< It is the distance from one cell to the next. */
  ptrdiff_t column_stride; /**< It is the distance from one column to the next. */
} stiffsweep_array;

/** The arguments of one call. Start from zeros, which leave the optional members out. */
typedef struct stiffsweep_cells {
  stiffsweep_array y; /**< It has a column for each state, and is advanced in place. */
  double t;           /**< The interval starts at this time. */
  double dt;          /**< It is the length of the interval, unless dt_of_cells gives one for each cell. */
  stiffsweep_array x; /**< It has a column for each input, if the stepper has any. It is only read. */
  /** It is optional, and has one column. It holds a step size for each cell, or 0 where none is known, and
   * gets the one for the next call. */
  stiffsweep_array h;
  stiffsweep_array source;      /**< It is optional, and only read. Its columns are added to the rates. */
  stiffsweep_array dt_of_cells; /**< It is optional, only read, and has one column. */
  unsigned char* status;        /**< It gets a stiffsweep_status for each cell of y. */
  long long* counters; /**< It is optional, and gets STIFFSWEEP_COUNTERS numbers for each cell of y. */
} stiffsweep_cells;

/** Views memory in which the values of each cell lie together. */
stiffsweep_array stiffsweep_by_cell(const double* data, size_t cells, size_t columns);
/** Views memory in which the values of each column lie together, as in species-major storage. */
stiffsweep_array stiffsweep_by_column(const double* data, size_t cells, size_t columns);

/** Prepares a model, and stores the handle in *stepper, or null if it fails.
 *
 * `model` is the path of a file, or if it has a line break, the model's text. `inputs` names the parameters
 * that differ from cell to cell, with blanks between them. `options` are written as on the command line, as
 * in "--method rodas4 --rtol 1e-6 --set k=2". Quotes keep a word with blanks together. Null stands for no
 * inputs, or for no options.
 */
int stiffsweep_create(const char* model, const char* inputs, const char* options,
                      stiffsweep_stepper** stepper);
/** Frees a stepper. It does nothing for null. */
void stiffsweep_destroy(stiffsweep_stepper* stepper);

/** Advances the cells from t to t + dt. A cell that fails keeps its y and h. */
int stiffsweep_advance(stiffsweep_stepper* stepper, const stiffsweep_cells* cells);
/** Does the same, after checking how many values `status` and `counters` have room for. */
int stiffsweep_advance_sized(stiffsweep_stepper* stepper, const stiffsweep_cells* cells, size_t statuses,
                             size_t counters);
/** Does what stiffsweep_advance() does with a GPU engine, for arrays that all lie on its device. It waits for
 * the work that `stream`, a cudaStream_t, holds now, and returns once the results are there. */
int stiffsweep_advance_on_device(stiffsweep_stepper* stepper, const stiffsweep_cells* cells, void* stream);

/** Returns the number of columns of y, or 0 for null. */
size_t stiffsweep_state_count(const stiffsweep_stepper* stepper);
/** Returns the name of a column of y, counted from 0, or null if there is none. It lasts as long as the
 * stepper. */
const char* stiffsweep_state_name(const stiffsweep_stepper* stepper, size_t column);
/** Returns the word for a status, such as "not_finite", or null if there is no such status. */
const char* stiffsweep_status_name(int status);
/** Returns the reason for the calling thread's latest negative code. It lasts until the next one. */
const char* stiffsweep_message(void);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */

#endif
