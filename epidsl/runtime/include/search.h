/* Finding the top of a quantity that rises and falls within one step. search.py does the same. */
#ifndef EPI_SEARCH_H
#define EPI_SEARCH_H

#include "solver.h"

/* A quantity is sampled at both ends of a step and this share of the step inside each, for its slopes. */
#define INSET 1e-4
#define SAMPLES 4

INLINED real sample_time(real from, real to, int sample) {
    return sample == 0 ? from : sample == 3 ? to : from + (sample == 1 ? INSET : 1 - INSET) * (to - from);
}

/* Whether the samples rise, fall, and are steep enough to pass `level` between them. */
INLINED mask may_pass(const real *samples, real level) {
    real rise = (samples[1] - samples[0]) / INSET, fall = (samples[2] - samples[3]) / INSET;
    return (rise > 0.0) & (fall > 0.0) & (larger(samples[0], samples[3]) + rise + fall > level);
}

typedef real (*Quantity)(Solver *s, real t, ptrdiff_t which);

/* Golden-section search. Returns the time, and sets `top` to the value there. */
OUTLINED real summit(Solver *s, Quantity quantity, ptrdiff_t which, real from, real to, real *top) {
    const double golden = 0.3819660112501051;
    real best = from + golden * (to - from);
    *top = quantity(s, best, which);
    EACH(round, 30) {
        /* `to` is always the end of the longer side. */
        real trial = best + golden * (to - best), value = quantity(s, trial, which);
        mask better = value > *top;
        real other_end = pick(better, to, from);
        from = pick(better, best, trial);
        to = other_end;
        best = pick(better, trial, best);
        *top = pick(better, value, *top);
    }
    return best;
}

#endif
