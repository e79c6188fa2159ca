/* The rates and the Jacobian at one point, for SciPy. Only the build with one lane is asked for them. */
#ifndef EPI_EVALUATE_H
#define EPI_EVALUATE_H

#include "solver.h"

/* Returns the block to free, or NULL. */
static void *epi_open_run(const double *inputs, const double *tables, double start, Run **opened) {
    void *place, *block = allocate(sizeof(Run), &place);
    Run *run = *opened = (Run *)place;
    if (!block) return NULL;
    EACH(i, EPI_PARAMETERS) run->values[i] = number(inputs[EPI_STATES + i]);
    run->values[EPI_PARAMETERS] = number(start);
    run->tables = tables;
    epi_prepare(number(start), NULL, run, run->values);
    return block;
}

/* `out` is zero. With `jacobian` it has a row more than the states, for df/dt. */
INLINED void epi_evaluate(Run *run, int jacobian, double t, const double *y, double *out) {
#if LANES == 1
    if (EPI_SWITCHES) epi_settle(t, y, run, run->held);
    if (jacobian) epi_jacobian(t, y, run, out); else epi_rates(t, y, run, out);
#endif
}

#endif
