/* Reschur from C:
 *
 *     minimise  ½ xᵀQx + cᵀx + constant   subject to  row_lower ≤ Ax ≤ row_upper,  lower ≤ x ≤
 * upper
 *
 * A function that returns an int returns RESCHUR_OK, or an error code and changes nothing. Arrays
 * are copied. One solver is for one thread at a time. No exception leaves these functions.
 */
#ifndef RESCHUR_C_RESCHUR_H
#define RESCHUR_C_RESCHUR_H

#ifdef __cplusplus
extern "C" {
#endif

typedef struct reschur_solver reschur_solver;

enum { RESCHUR_OK = 0, RESCHUR_BAD_INPUT = 1, RESCHUR_NO_MEMORY = 2, RESCHUR_FAULT = 3 };

/* The first three are checked claims. With the later ones, the result is the best point found. */
typedef enum {
  RESCHUR_NOT_SOLVED = -1,
  RESCHUR_OPTIMAL = 0,
  RESCHUR_PRIMAL_INFEASIBLE = 1, /* y and z are a Farkas certificate. */
  RESCHUR_DUAL_INFEASIBLE = 2,   /* x is a ray. */
  RESCHUR_ITERATION_LIMIT = 3,
  RESCHUR_TIME_LIMIT = 4,
  RESCHUR_INTERRUPTED = 5,
  RESCHUR_OUT_OF_MEMORY = 6,
  RESCHUR_NUMERICAL_FAILURE = 7,
  RESCHUR_INACCURATE = 8
} reschur_status;

/* What gave the answer. */
typedef enum {
  RESCHUR_NO_RUNG = 0,
  RESCHUR_KEPT_FACTOR = 1, /* Newton steps from the last optimum, under its factor. */
  RESCHUR_ACTIVE_SET = 2,  /* The dense active-set method. */
  RESCHUR_WARM_START = 3,  /* The interior point method, from the last optimum. */
  RESCHUR_COLD_START = 4
} reschur_rung;

/* By columns: column j has values[p] in row indices[p], for starts[j] <= p < starts[j + 1]. */
typedef struct {
  const int* starts;
  const int* indices;
  const double* values;
} reschur_matrix;

/* What is left zero is absent: a zero matrix, no cost, or no bound. So is a bound of 1e20 or more.
 */
typedef struct {
  int variables;
  int rows;
  reschur_matrix q;
  int q_is_triangle; /* Otherwise Q is given whole. */
  const double* c;
  double constant;
  int maximize;
  reschur_matrix a;
  const double* row_lower;
  const double* row_upper;
  const double* lower;
  const double* upper;
} reschur_problem;

/* The values of a matrix are those of its entries, in the order in which they were loaded. */
typedef enum {
  RESCHUR_Q_VALUES,
  RESCHUR_C,
  RESCHUR_A_VALUES,
  RESCHUR_ROW_LOWER,
  RESCHUR_ROW_UPPER,
  RESCHUR_LOWER,
  RESCHUR_UPPER
} reschur_field;

/* Qx + c = Aᵀy + z. The arrays last until the next solve or load, or the solver's end. */
typedef struct {
  reschur_status status;
  double objective;
  int variables;
  int rows;
  const double* x;
  const double* y;
  const double* z;
  int iterations;
  double seconds;
  reschur_rung rung;
  int newton_steps;
  int factorizations;
  /* The relative violation of the bounds, the dual residual and the gap, whatever the limit was. */
  double primal_residual;
  double dual_residual;
  double gap;
  int polished; /* If active bounds hold exactly, and all other multipliers are zero. */
} reschur_result;

/* The arrays of the data, as reschur_field lists them. A change's null array stays as it is, and a
 * gradient's is not computed. */
typedef struct {
  const double *q_values, *c, *a_values, *row_lower, *row_upper, *lower, *upper;
} reschur_change;
typedef struct {
  double *q_values, *c, *a_values, *row_lower, *row_upper, *lower, *upper;
} reschur_gradient;

/* Why there is no derivative. The numbers are then the finite choice that the manual states. */
enum {
  RESCHUR_WEAKLY_ACTIVE = 1,
  RESCHUR_DEPENDENT = 2,
  RESCHUR_NOT_UNIQUE = 4,
  RESCHUR_INACCURATE_DERIVATIVE = 8
};

const char* reschur_version(void);

/* Null if there is no memory. */
reschur_solver* reschur_create(void);
void reschur_destroy(reschur_solver* solver);

/* Adds settings in YAML, such as "ipm: {tolerance: 1e-9}". The next solve starts cold. */
int reschur_configure(reschur_solver* solver, const char* yaml);

int reschur_load(reschur_solver* solver, const reschur_problem* problem);
/* Loads an MPS, QPS, LP or NL file. */
int reschur_read(reschur_solver* solver, const char* path);
/* Gives one array of the problem new entries. `count` must be their number. */
int reschur_update(reschur_solver* solver, reschur_field field, const double* values, int count);
/* Loads a problem that has some variables and rows more or fewer, and keeps the last optimum. For
 * each of its own, the arrays give the index that it had before, or -1 if it is new. A null array
 * says that they were added or removed at the end. */
int reschur_reshape(reschur_solver* solver, const reschur_problem* problem,
                    const int* old_variables, const int* old_rows);

/* Starts warm from the last optimum, unless a problem has been loaded since. It returns RESCHUR_OK
 * whatever the status is. */
int reschur_solve(reschur_solver* solver);

/* These differentiate the latest solve's optimum, and are refused if it found none. With a positive
 * `smoothing`, they are for the point at which each slack times its multiplier is that. `flags`
 * gets zero, or the sum of the reasons above. It may be null, and so may x, y and z.
 *
 * The first goes from the gradient of a loss in x, y and z to that in the data. The second goes
 * from the rates at which the data move to those of x, y and z. */
int reschur_adjoint(reschur_solver* solver, const double* x, const double* y, const double* z,
                    double smoothing, const reschur_gradient* gradient, int* flags);
int reschur_derivative(reschur_solver* solver, const reschur_change* change, double smoothing,
                       double* x, double* y, double* z, int* flags);

/* Never null. It belongs to the solver. */
const reschur_result* reschur_get_result(const reschur_solver* solver);
/* The place and the cause of the latest call's error, or "". It lasts until the next call. */
const char* reschur_last_error(const reschur_solver* solver);

#ifdef __cplusplus
}
#endif

#endif
