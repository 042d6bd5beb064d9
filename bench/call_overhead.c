/* Measures what a call of a Stepper for 8 cells costs from C, beyond its steps. Usage: call_overhead MODEL...
 *
 * It times calls of one step and of eleven. Their difference gives the cost of a step, and the rest is the
 * call's own. */
#include <stdio.h>
#include <stiffsweep/stiffsweep.h>
#include <time.h>

enum { cell_count = 8, most_states = 256, calls = 4000, rounds = 9 };

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Returns the microseconds of a call in the fastest round, or a negative number if a call fails. */
static double time_calls(stiffsweep_stepper* stepper, double dt) {
  static double y[cell_count * most_states];
  const size_t states = stiffsweep_state_count(stepper);
  double h[cell_count] = {0}, least = 1e30;
  unsigned char status[cell_count];
  if (states > most_states) return -1;
  /* The first state of a gas is its temperature. */
  for (size_t k = 0; k < cell_count * states; ++k) y[k] = k % states == 0 ? 300 : 1e-3;
  const stiffsweep_cells cells = {.y = stiffsweep_by_cell(y, cell_count, states),
                                  .dt = dt,
                                  .h = stiffsweep_by_cell(h, cell_count, 1),
                                  .status = status};
  for (int round = 0; round < rounds; ++round) {
    const double start = now();
    for (int call = 0; call < calls; ++call) {
      if (stiffsweep_advance(stepper, &cells) != STIFFSWEEP_SUCCESS) return -1;
    }
    const double microseconds = 1e6 * (now() - start) / calls;
    if (microseconds < least) least = microseconds;
  }
  return least;
}

int main(int count, char** words) {
  for (int k = 1; k < count; ++k) {
    stiffsweep_stepper* stepper = NULL;
    if (stiffsweep_create(words[k], NULL, "--method rodas4 --max-step 1e-9", &stepper) < 0) {
      fprintf(stderr, "%s\n", stiffsweep_message());
      return 1;
    }
    const double one = time_calls(stepper, 1e-9), eleven = time_calls(stepper, 10.5e-9),
                 step = (eleven - one) / 10;
    stiffsweep_destroy(stepper);
    if (one < 0 || eleven < 0) return 1;
    printf("%s: a call for 8 cells takes %.2f us for each step, and %.2f us beyond its steps\n", words[k],
           step, one - step);
  }
  return 0;
}
