// Minimises x² + y² − 4x  subject to  x + y = 1  and  x, y ≥ 0, and then again with other costs.

#include <reschur/c/reschur.h>
#include <stdio.h>

static int solve_and_print(reschur_solver* solver) {
  const int error = reschur_solve(solver);
  const reschur_result* result = reschur_get_result(solver);
  if (!error && result->status == RESCHUR_OPTIMAL) {
    printf("x = (%.3f, %.3f), objective %.3f\n", result->x[0], result->x[1], result->objective);
  }
  return error;
}

int main(void) {
  const int starts[] = {0, 1, 2};
  const double one[] = {1};
  const reschur_problem problem = {
      .variables = 2,
      .rows = 1,
      .q = {starts, (int[]){0, 1}, (double[]){2, 2}},
      .c = (double[]){-4, 0},
      .a = {starts, (int[]){0, 0}, (double[]){1, 1}},
      .row_lower = one,
      .row_upper = one,
      .lower = (double[]){0, 0},
  };
  reschur_solver* solver = reschur_create();
  const int failed = reschur_configure(solver, "ipm: {tolerance: 1e-9}") ||
                     reschur_load(solver, &problem) || solve_and_print(solver) ||
                     reschur_update(solver, RESCHUR_C, (double[]){-1, 0}, 2) ||
                     solve_and_print(solver);
  if (failed) fprintf(stderr, "%s\n", reschur_last_error(solver));
  reschur_destroy(solver);
  return failed;
}
