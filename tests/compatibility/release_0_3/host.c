/* A user's program in C, written against release 0.3. It steps two cells of y' = source - k y. */
#include <math.h>
#include <stdio.h>
#include <stiffsweep/stiffsweep.h>
#include <string.h>

int main(void) {
  stiffsweep_stepper* stepper = NULL;
  if (stiffsweep_create("decay.ode", "nothing", NULL, &stepper) != STIFFSWEEP_BAD_INPUT) return 1;
  if (!strstr(stiffsweep_message(), "nothing")) return 2;
  if (stiffsweep_create("decay.ode", "k", "--rtol 1e-8 --stats", &stepper) != STIFFSWEEP_SUCCESS) return 3;
  if (stiffsweep_state_count(stepper) != 1 || strcmp(stiffsweep_state_name(stepper, 0), "y") != 0) return 4;

  double y[] = {1, 1}, h[] = {0, 0};
  const double k[] = {2, NAN};
  unsigned char status[2];
  long long counters[2 * STIFFSWEEP_COUNTERS];
  /* The members are given by their positions, so that a change in their order shows. */
  const stiffsweep_array none = {NULL, 0, 0, 0, 0}, states = {y, 2, 1, 1, 1};
  const stiffsweep_cells cells = {
      states, 0, 1, stiffsweep_by_column(k, 2, 1), stiffsweep_by_cell(h, 2, 1), none, none, status, counters};
  if (stiffsweep_advance(stepper, &cells) != STIFFSWEEP_CELLS_FAILED) return 5;
  stiffsweep_destroy(stepper);

  if (status[0] != STIFFSWEEP_OK || fabs(y[0] - exp(-2)) > 1e-5 || counters[STIFFSWEEP_STEPS] < 1) return 6;
  if (strcmp(stiffsweep_status_name(status[1]), "not_finite") != 0 || y[1] != 1) return 7;
  puts("all well");
  return 0;
}
