/* Notices a state that sinks to where atol hides its error and then grows, which magnifies that error. */
#ifndef EPI_TROUGHS_H
#define EPI_TROUGHS_H

#include "solver.h"

/* As in troughs.py. */
#define LOST_BELOW 1e3
#define BACK_ABOVE 1e5
#define NO_ATOL_BELOW 1e-30
#define SHARE_AT_ZERO 1e-20

INLINED mask is_faint(const Solver *s, real y) { return (magnitude(y) < LOST_BELOW * s->atol) & (y != 0.0); }

OUTLINED void follow_troughs(Solver *s, mask accepted) {
    EACH_STATE(i) {
        real size = magnitude(s->y_new[i]);
        s->lost[i] |= accepted & is_faint(s, s->y_new[i]) & (magnitude(s->y[i]) >= LOST_BELOW * s->atol);
        s->any_lost |= s->lost[i];
        s->doubtful |= accepted & s->lost[i] & (size > BACK_ABOVE * s->atol);
    }
}

INLINED void watch_troughs(Solver *s, mask accepted) {
    real least = number(INFINITY);
    EACH_STATE(i) least = smaller(magnitude(s->y_new[i]), least);
    if (any(accepted & (s->any_lost | (least < LOST_BELOW * s->atol)))) follow_troughs(s, accepted);
}

/* At a start or an event, which may seed a state too small to follow. */
INLINED void note_faint_states(Solver *s, mask lanes) {
    EACH(i, EPI_STATES) {
        s->lost[i] |= lanes & is_faint(s, s->y[i]);
        s->any_lost |= s->lost[i];
    }
}

/* With no atol, a state that leaves exactly zero has no relative accuracy to keep, so it is given a little. */
INLINED void excuse_zeros(Solver *s, mask lanes) {
    real total = number(0), atol = number(s->atol);
    EACH(i, EPI_STATES) total += magnitude(s->y[i]);
    if (s->atol < NO_ATOL_BELOW) atol = larger(SHARE_AT_ZERO * pick(total > 0.0, total, number(1)), atol);
    s->atol_at_zero = pick(lanes, atol, s->atol_at_zero);
}

/* At the end: long steps understate growth, so a faint state that is growing may be far too small. */
INLINED void doubt_faint_growth(Solver *s) {
    EACH(i, EPI_STATES) {
        mask grows = ((s->y[i] > 0.0) & (s->f[i] > 0.0)) | ((s->y[i] < 0.0) & (s->f[i] < 0.0));
        s->doubtful |= s->lost[i] & grows;
    }
}

#endif
