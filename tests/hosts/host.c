/* A host program that checks the promises of stiffsweep.h. It prints only what is broken. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): feenableexcept needs it. */
#include <fenv.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <stiffsweep/stiffsweep.h>
#include <string.h>

enum { cell_count = 100, thread_count = 4 };
static int broken = 0;
#define CHECK(condition) \
  ((condition) ? (void)0 : (void)(broken = printf("line %d: %s\n", __LINE__, #condition)))

/* The sanitizers have an allocator of their own, and then nothing is counted. */
static _Thread_local long allocations = 0;
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
/* NOLINTBEGIN(bugprone-reserved-identifier, readability-*): these are glibc's own names. */
void* __libc_malloc(size_t);
void* __libc_calloc(size_t, size_t);
void* malloc(size_t bytes) { return ++allocations, __libc_malloc(bytes); }
void* calloc(size_t count, size_t bytes) { return ++allocations, __libc_calloc(count, bytes); }
/* NOLINTEND(bugprone-reserved-identifier, readability-*) */
#define COUNTS_ALLOCATIONS
#endif

/* A ring of six states grows at the rate k, so the guards search it, and solve the tiny cells again. */
static const char* const ring = "par k=1\nx0=x6\nx[1..6]' = 50*(x[j-1] - x[j]) + k*x[j]\n";

struct Grid {
  double y[cell_count][6], k[cell_count], h[cell_count];
  unsigned char status[cell_count];
};

static stiffsweep_cells fill(struct Grid* grid, size_t count) {
  for (int i = 0; i < cell_count; ++i) {
    for (int j = 0; j < 6; ++j) grid->y[i][j] = i % 2 == 0 ? 1 : 1e-30;
    grid->k[i] = i / 10.0 - 5;
    grid->h[i] = 0;
  }
  return (stiffsweep_cells){.y = stiffsweep_by_cell(&grid->y[0][0], count, 6),
                            .dt = 0.5,
                            .x = stiffsweep_by_cell(grid->k, count, 1),
                            .h = stiffsweep_by_cell(grid->h, count, 1),
                            .status = grid->status};
}

static void* advance_ring(void* given) {
  struct Grid* grid = given;
  stiffsweep_stepper* stepper = NULL;
  CHECK(stiffsweep_create(ring, "k", "--method=rodas4 --rtol 1e-6", &stepper) == STIFFSWEEP_SUCCESS);
  const long before = allocations;
  for (size_t count = 1; count <= cell_count; count += 33) {
    const stiffsweep_cells cells = fill(grid, count);
    for (int call = 0; call < 4; ++call) CHECK(stiffsweep_advance(stepper, &cells) == STIFFSWEEP_SUCCESS);
  }
  CHECK(allocations == before);
#ifdef COUNTS_ALLOCATIONS
  CHECK(before > 0);
#endif
  stiffsweep_destroy(stepper);
  return NULL;
}

static void check_threads(void) {
  static struct Grid grids[thread_count];
  pthread_t threads[thread_count];
  for (int k = 0; k < thread_count; ++k) pthread_create(&threads[k], NULL, advance_ring, &grids[k]);
  for (int k = 0; k < thread_count; ++k) pthread_join(threads[k], NULL);
  for (int i = 0; i < cell_count; ++i) {
    const double exact = (i % 2 == 0 ? 1 : 1e-30) * exp(2 * grids[0].k[i]);
    CHECK(fabs(grids[0].y[i][0] / exact - 1) < 1e-3);
    for (int k = 1; k < thread_count; ++k) CHECK(grids[k].y[i][0] == grids[0].y[i][0]);
  }
}

static int is_refused(int code, const char* reason) {
  return code == STIFFSWEEP_BAD_INPUT && strstr(stiffsweep_message(), reason) != NULL;
}

static void check_refusals(void) {
  stiffsweep_stepper* stepper = NULL;
  CHECK(is_refused(stiffsweep_create(NULL, NULL, NULL, &stepper), "null"));
  CHECK(is_refused(stiffsweep_create(ring, NULL, NULL, NULL), "null"));
  CHECK(is_refused(stiffsweep_create("missing.ode", NULL, NULL, &stepper), "missing.ode"));
  CHECK(is_refused(stiffsweep_create(ring, "q", NULL, &stepper), "'q'"));
  CHECK(is_refused(stiffsweep_create(ring, NULL, "--rtol", &stepper), "--rtol needs a value"));
  CHECK(is_refused(stiffsweep_create(ring, NULL, "rtol=1e-3", &stepper), "is not an option"));
  CHECK(is_refused(stiffsweep_create(ring, NULL, "--set 'k = 2", &stepper), "quote"));
  CHECK(stepper == NULL && stiffsweep_state_count(stepper) == 0);

  CHECK(stiffsweep_create(ring, "k", "--stats", &stepper) == STIFFSWEEP_SUCCESS);
  CHECK(strcmp(stiffsweep_state_name(stepper, 5), "x6") == 0 && stiffsweep_state_name(stepper, 6) == NULL);
  struct Grid grid;
  const stiffsweep_cells right = fill(&grid, cell_count);
  stiffsweep_cells wrong[] = {right, right, right, right, right};
  const char* reasons[] = {"the data of y is a null", "status is a null", "x needs 100 cells", "y needs",
                           "overlap"};
  wrong[0].y.data = NULL;
  wrong[1].status = NULL;
  wrong[2].x.cells = 99;
  wrong[3].y.columns = 5;
  wrong[4].y.cell_stride = 3;
  for (int k = 0; k < 5; ++k) CHECK(is_refused(stiffsweep_advance(stepper, &wrong[k]), reasons[k]));
  CHECK(is_refused(stiffsweep_advance(NULL, &right), "null") &&
        is_refused(stiffsweep_advance(stepper, NULL), "null"));
  CHECK(is_refused(stiffsweep_advance_on_device(stepper, &right, NULL), "GPU engine"));
  CHECK(grid.y[0][0] == 1);
  stiffsweep_destroy(stepper);
}

static void on_signal(int number) { (void)number; }

/* With traps on, any invalid operation or overflow within the library would end this program. */
static void check_surroundings(void) {
  const int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
  struct Grid usual, unusual;
  stiffsweep_cells cells = fill(&unusual, cell_count);
  const stiffsweep_cells usual_cells = fill(&usual, cell_count);
  unusual.k[3] = NAN;
  unusual.k[4] = 1e300;
  stiffsweep_stepper* stepper = NULL;
  signal(SIGINT, on_signal);
  setlocale(LC_ALL, "C.UTF-8");
  feclearexcept(FE_ALL_EXCEPT);
  fesetround(FE_UPWARD);
  feenableexcept(traps);
  CHECK(stiffsweep_create(ring, "k", NULL, &stepper) == STIFFSWEEP_SUCCESS);
  CHECK(stiffsweep_advance(stepper, &cells) == STIFFSWEEP_CELLS_FAILED);
  CHECK(fegetexcept() == traps && fegetround() == FE_UPWARD && fetestexcept(FE_ALL_EXCEPT) == 0);
  fesetenv(FE_DFL_ENV);
  CHECK(signal(SIGINT, SIG_DFL) == on_signal && strcmp(setlocale(LC_NUMERIC, NULL), "C.UTF-8") == 0);
  CHECK(strcmp(stiffsweep_status_name(unusual.status[3]), "not_finite") == 0 && unusual.y[4][0] == 1);
  CHECK(stiffsweep_advance(stepper, &usual_cells) == STIFFSWEEP_SUCCESS &&
        usual.y[50][2] == unusual.y[50][2]);
  stiffsweep_destroy(stepper);
}

int main(void) {
  check_threads();
  check_refusals();
  check_surroundings();
  return broken != 0;
}
