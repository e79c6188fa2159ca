/* Gaussian elimination on `matrix`, a row at a time, with a pivot chosen in each lane. */
#ifndef EPI_LINEAR_H
#define EPI_LINEAR_H

#include "solver.h"

#define ROW(s, i) ((s)->matrix + (size_t)(i) * EPI_STATES)
/* A stratified model's matrix is mostly zeros, and skipping them saves most of the work. */
#define SKIPS_ZEROS (LANES == 1 && EPI_STATES > 16)
#if EPI_STATES <= 8
#define ROWS_UNROLLED UNROLLED
#else
#define ROWS_UNROLLED
#endif

INLINED void exchange(real *x, ptrdiff_t i, ptrdiff_t j, int lane) {
    double first = LANE(x[i], lane);
    LANE(x[i], lane) = LANE(x[j], lane);
    LANE(x[j], lane) = first;
    (void)lane;
}

/* Brings the largest entry left in row `i` to the diagonal, by exchanging columns. */
OUTLINED void choose_pivot(Solver *s, int i, mask lanes) {
    const real *row = ROW(s, i);
    EACH_LANE(lane) {
        if (!LANE(lanes, lane)) continue;
        int best = i;
        for (int j = i + 1; j < EPI_STATES; j++)
            if (fabs(LANE(row[j], lane)) > fabs(LANE(row[best], lane))) best = j;
        EACH(k, EPI_STATES) exchange(ROW(s, k), i, best, lane);
        LANE(s->pivot[i], lane) = best;
        EACH(k, i) if (s->row_end[k] > i && s->row_end[k] <= best) s->row_end[k] = best + 1;
    }
    s->pivoted = 1;
}

/* Leaves the multipliers below the diagonal, and the reciprocals of the pivots on it. */
INLINED void factor(Solver *s, mask lanes) {
    s->pivoted = 0;
    ROWS_UNROLLED for (int i = 0; i < EPI_STATES; i++) {
        real *row = ROW(s, i), largest = number(0);
        ROWS_UNROLLED for (int k = 0; k < i; k++) {
            if (SKIPS_ZEROS && !any(row[k] != 0.0)) continue;
            const real *above = ROW(s, k);
            const real multiplier = row[k] *= above[k];
            const int end = SKIPS_ZEROS ? s->row_end[k] : EPI_STATES;
            ROWS_UNROLLED for (int j = k + 1; j < end; j++) row[j] -= multiplier * above[j];
        }
        int end = EPI_STATES;
        while (SKIPS_ZEROS && end > i + 1 && !any(row[end - 1] != 0.0)) end--;
        ROWS_UNROLLED for (int j = i + 1; j < end; j++) largest = larger(magnitude(row[j]), largest);
        s->row_end[i] = end;
        s->pivot[i] = number(i);
        /* A compartmental matrix is close to dominant on its diagonal, so the diagonal is preferred. */
        mask poor = lanes & (magnitude(row[i]) < 1e-3 * largest);
        if (any(poor)) choose_pivot(s, i, poor);
        row[i] = 1.0 / row[i];
    }
}

OUTLINED void undo_pivots(const Solver *s, real *x) {
    for (int i = EPI_STATES - 1; i >= 0; i--) EACH_LANE(lane) exchange(x, i, (int)LANE(s->pivot[i], lane), lane);
}

INLINED void solve_factored(const Solver *s, real *x) {
    ROWS_UNROLLED for (int i = 1; i < EPI_STATES; i++) {
        real rest = x[i];
        ROWS_UNROLLED for (int j = 0; j < i; j++) rest -= ROW(s, i)[j] * x[j];
        x[i] = rest;
    }
    ROWS_UNROLLED for (int i = EPI_STATES - 1; i >= 0; i--) {
        real rest = x[i];
        ROWS_UNROLLED for (int j = (SKIPS_ZEROS ? s->row_end[i] : EPI_STATES) - 1; j > i; j--)
            rest -= ROW(s, i)[j] * x[j];
        x[i] = rest * ROW(s, i)[i];
    }
    if (s->pivoted) undo_pivots(s, x);
}

#endif
