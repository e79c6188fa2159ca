/* What the loops share: the model's equations, the job that they are given, and the state of a solve.
 *
 * The generated source defines the sizes EPI_STATES, EPI_PARAMETERS, EPI_CONSTANTS, EPI_LETS, EPI_SWITCHES,
 * EPI_EVENTS, EPI_LANDMARKS and EPI_WORK, and EPI_OPERATIONS, the cost of one evaluation of the rates. */
#ifndef EPI_SOLVER_H
#define EPI_SOLVER_H

#include "functions.h"

/* C has no empty arrays. */
#define ROOM(count) ((count) > 0 ? (count) : 1)
#define VALUES (EPI_PARAMETERS + 1 + EPI_CONSTANTS)
#define AGENDA (2 * EPI_EVENTS + EPI_LANDMARKS)

/* A small model's states stay in registers if the loops over them are written out. */
#if EPI_STATES <= 16 && EPI_OPERATIONS <= 200
#define EACH_STATE(i) UNROLLED for (int i = 0; i < EPI_STATES; i++)
#define IN_EACH_STAGE INLINED
#else
#define EACH_STATE(i) for (int i = 0; i < EPI_STATES; i++)
#define IN_EACH_STAGE OUTLINED
#endif
#define EACH(i, count) for (ptrdiff_t i = 0; i < (count); i++)

typedef struct {
    real values[VALUES];           /* the parameters, the start time, and constants that follow from them */
    real held[ROOM(EPI_SWITCHES)]; /* each condition and floor, kept fixed through a step */
    real work[ROOM(EPI_WORK)];
    const double *tables;
} Run;

/* Generated. epidsl/codegen/routines.py says what each writes to `out`. */
OUTLINED void epi_prepare(real t, const real *y, Run *run, real *out);
IN_EACH_STAGE void epi_rates(real t, const real *y, Run *run, real *out);
OUTLINED void epi_jacobian(real t, const real *y, Run *run, real *out);
OUTLINED void epi_lets(real t, const real *y, Run *run, real *out);
OUTLINED void epi_settle(real t, const real *y, Run *run, real *out);
OUTLINED void epi_switches(real t, const real *y, Run *run, real *out);
OUTLINED void epi_agenda(real t, const real *y, Run *run, real *out);
OUTLINED void epi_fire(ptrdiff_t event, real t, const real *y, Run *run, real *out);

/* As in outcomes.py. */
enum { AUTO, NONSTIFF, STIFF };
enum { SOLVED, NOT_FINITE, STEP_TOO_SMALL, STALLED, ENDLESS_EVENT, SLIDING, BAD_SCHEDULE, NO_MEMORY, STOPPED };

/* A column is a position among the states, the parameters and the lets, in that order. */
typedef struct {
    const double *inputs, *tables; /* inputs: the initial state, then the parameters */
    double start, rtol, atol;
    int method, is_retry;
    ptrdiff_t run_count, time_count, varied_count, kept_count, watched_count;
    const double *times;
    const ptrdiff_t *varied, *kept, *watched; /* columns */
    const double *varied_values;              /* (varied, runs) */
    double *trajectories;                     /* (runs, kept, times) */
    double *summaries;                        /* (runs, watched, 3): peak, time of peak, final value */
    double *outcomes;                         /* (runs, 3): outcome, time reached, whether atol is in doubt */
    int (*must_stop)(void *);
    void *caller;
} Job;

#if EPI_STATES > 16 && defined(__GNUC__)
/* Each starts a cache line, so that no vector in a loop over it straddles two. */
typedef real State[(EPI_STATES + 7) / 8 * 8] __attribute__((aligned(64)));
#else
typedef real State[ROOM(EPI_STATES)];
#endif
#define DENSE_DEGREE 4

typedef struct {
    real t, h, stop; /* `h` is the step to try next, and no step passes `stop` */
    State y, f;
    mask active, stiff;
    real outcome;
    uint32_t steps; /* tried so far, which is the same in every active lane */

    /* The step being tried. Within it y(t + x*width) = y + x*(dense[0] + x*(dense[1] + ...)). */
    real width, t_new, last_log_error, atol_at_zero;
    State y_new, f_new, stage[8], point, dense[DENSE_DEGREE];
    real *matrix; /* the Jacobian and then its factors, allocated at the first stiff step */
    State pivot;
    int pivoted, row_end[ROOM(EPI_STATES)];

    real stiffness, explicit_h, streak, patience; /* choice.h */

    mask lost[ROOM(EPI_STATES)], any_lost, doubtful; /* troughs.h */

    real agenda[ROOM(AGENDA)], fresh_agenda[ROOM(AGENDA)], chatter; /* events.h */
    mask pending[ROOM(EPI_EVENTS)];
    real assigned[EPI_EVENTS ? ROOM(EPI_STATES + EPI_PARAMETERS) : 1];
    real switches[ROOM(2 * EPI_SWITCHES)], spare_held[ROOM(EPI_SWITCHES)];
    State spare_f;

    real due, due_next, lets[ROOM(EPI_LETS)]; /* record.h */
    ptrdiff_t first_run, written[LANES];
    int reads_lets;
    real *peaks, *samples;

    double rtol, atol, span;
    const Job *job;
    Run run;
} Solver;

/* Returns the block to free, and sets `aligned` to a place in it that suits vectors. */
OUTLINED void *allocate(size_t bytes, void **aligned) {
    char *block = (char *)malloc(bytes + 64);
    *aligned = block ? block + (64 - (uintptr_t)block % 64) : NULL;
    return block;
}

INLINED void finish(Solver *s, mask lanes, int outcome) {
    s->outcome = pick(lanes & s->active, number(outcome), s->outcome);
    s->active &= except(lanes);
}

INLINED mask all_finite(const real *x) {
    real zero = number(0);
    EACH_STATE(i) zero += x[i] - x[i];
    return zero == 0.0;
}

/* A held branch may be undefined past its own condition, as in `if x > 5 then sqrt(x - 5) else 0`. */
OUTLINED void rates_of_true_branch(Solver *s, real t, const real *y, real *f) {
    mask defined = all_finite(f);
    memcpy(s->spare_held, s->run.held, sizeof s->spare_held);
    epi_settle(t, y, &s->run, s->run.held);
    epi_rates(t, y, &s->run, s->spare_f);
    memcpy(s->run.held, s->spare_held, sizeof s->spare_held);
    EACH_STATE(i) f[i] = pick(defined, f[i], s->spare_f[i]);
}

IN_EACH_STAGE void rates_at(Solver *s, real t, const real *y, real *f) {
    epi_rates(t, y, &s->run, f);
    if (EPI_SWITCHES && any(s->active & except(all_finite(f)))) rates_of_true_branch(s, t, y, f);
}

/* The squared length of `error`, in units of the tolerance. It is NaN if the new state is not finite. */
INLINED real error_size(const Solver *s, real *error, const real *y_new) {
    real total = number(0);
    EACH_STATE(i) {
        real size = larger(magnitude(s->y[i]), magnitude(y_new[i]));
        real tolerance = pick(s->y[i] == 0.0, s->atol_at_zero, number(s->atol)) + s->rtol * size;
        error[i] = square(error[i] / tolerance) + (size - size);
    }
    EACH_STATE(i) total += error[i];
    return total;
}

INLINED void interpolate(const Solver *s, real t, real *y) {
    real x = (t - s->t) / s->width;
    EACH_STATE(i) {
        real change = s->dense[DENSE_DEGREE - 1][i];
        UNROLLED for (int d = DENSE_DEGREE - 2; d >= 0; d--) change = s->dense[d][i] + x * change;
        y[i] = s->y[i] + x * change;
    }
}

#endif
