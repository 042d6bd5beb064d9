/* A reaction-diffusion front by Strang splitting. It prints its speed, and the order of the splitting.
 * Usage: front nagumo.ode */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <stiffsweep/stiffsweep.h>

enum { cell_count = 800 };
static const double width = 0.01, diffusivity = 0.1, rate = 20, threshold = 0.25, duration = 2;

/* Diffuses u for the time dt by Crank and Nicolson's method, between insulating walls. */
static void diffuse(double* u, double dt) {
  const double r = diffusivity * dt / (2 * width * width);
  double upper[cell_count], right[cell_count];
  for (int i = 0; i < cell_count; ++i) {
    const double to_left = i > 0 ? r : 0, to_right = i + 1 < cell_count ? r : 0;
    double pivot = 1 + to_left + to_right;
    right[i] = u[i];
    if (i + 1 < cell_count) right[i] += r * (u[i + 1] - u[i]);
    if (i > 0) {
      right[i] += r * (u[i - 1] - u[i] + right[i - 1]);
      pivot -= r * upper[i - 1];
    }
    upper[i] = to_right / pivot;
    right[i] /= pivot;
  }
  u[cell_count - 1] = right[cell_count - 1];
  for (int i = cell_count - 2; i >= 0; --i) u[i] = right[i] + upper[i] * u[i + 1];
}

/* Returns the speed of the front, which is the rate at which the area under u grows. */
static double speed_with(stiffsweep_stepper* stepper, int steps) {
  double u[cell_count], k[cell_count], h[cell_count] = {0}, area = 0;
  unsigned char status[cell_count];
  for (int i = 0; i < cell_count; ++i) {
    u[i] = 1 / (1 + exp(((i + 0.5) * width - 3) * sqrt(rate / (2 * diffusivity))));
    k[i] = rate;
    area -= u[i] * width;
  }
  stiffsweep_cells cells = {.y = stiffsweep_by_cell(u, cell_count, 1),
                            .dt = duration / steps,
                            .x = stiffsweep_by_cell(k, cell_count, 1),
                            .h = stiffsweep_by_cell(h, cell_count, 1),
                            .status = status};
  for (int step = 0; step < steps; ++step) {
    diffuse(u, cells.dt / 2);
    cells.t = step * cells.dt;
    const int code = stiffsweep_advance(stepper, &cells);
    if (code != STIFFSWEEP_SUCCESS) {
      fprintf(stderr, "%s\n", code < 0 ? stiffsweep_message() : "some cells have failed");
      exit(1);
    }
    diffuse(u, cells.dt / 2);
  }
  for (int i = 0; i < cell_count; ++i) area += u[i] * width;
  return area / duration;
}

int main(int count, char** words) {
  stiffsweep_stepper* stepper = NULL;
  const char* model = count > 1 ? words[1] : "nagumo.ode";
  if (stiffsweep_create(model, "k", "--method rodas4 --rtol 1e-9 --set a=0.25", &stepper) < 0) {
    fprintf(stderr, "%s\n", stiffsweep_message());
    return 1;
  }
  const double coarse = speed_with(stepper, 50), middle = speed_with(stepper, 100),
               fine = speed_with(stepper, 200);
  stiffsweep_destroy(stepper);
  printf("speed %.5f\n", fine);
  printf("closed form %.5f\n", sqrt(2 * diffusivity * rate) * (0.5 - threshold));
  printf("order %.2f\n", log2((coarse - middle) / (middle - fine)));
  return 0;
}
