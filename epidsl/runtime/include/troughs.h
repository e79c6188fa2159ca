/* Notices a state that sinks to where atol hides its error and then grows, which magnifies that error. */
#ifndef EPI_TROUGHS_H
#define EPI_TROUGHS_H

#include "solver.h"

/* As in record.py, request.py and stepping.py. */
#define LOST_BELOW 1e3
#define BACK_ABOVE 1e5
#define TAIL_BELOW 1e-8
#define SPECK 1e-100
#define LEAST_ATOL 1e-300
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

INLINED mask has_trickle(const Solver *s, ptrdiff_t i) {
    real inflow = magnitude(s->f[i]) * s->span;
    return (s->y[i] == 0.0) & (inflow > TAIL_BELOW * s->atol) & (inflow < BACK_ABOVE * s->atol);
}

/* A trickle into an empty state may seed an outbreak, and atol hides all of its early growth. Far less than
 * that is the tail of a pulse, and one that doubles at once is the foot of a ramp. */
INLINED void doubt_trickles(Solver *s, mask lanes) {
    const double moment = 1e-8 * s->span;
    mask found = NO_LANES;
    EACH(i, EPI_STATES) found |= has_trickle(s, i);
    if (!any(lanes & found)) return;
    EACH(i, EPI_STATES) s->point[i] = s->y[i] + moment * s->f[i];
    epi_rates(s->t + moment, s->point, &s->run, s->spare_f);
    EACH(i, EPI_STATES)
        s->doubtful |= lanes & has_trickle(s, i) & (magnitude(s->spare_f[i]) < 2.0 * magnitude(s->f[i]));
}

/* With no atol, a state that leaves exactly zero has no relative accuracy to keep, so it is given a little. */
INLINED void excuse_zeros(Solver *s, mask lanes) {
    real total = number(0), atol = number(s->atol);
    EACH(i, EPI_STATES) total += magnitude(s->y[i]);
    if (s->atol < NO_ATOL_BELOW) atol = larger(SHARE_AT_ZERO * pick(total > 0.0, total, number(1)), atol);
    s->atol_at_zero = pick(lanes, atol, s->atol_at_zero);
}

/* At the end: long steps understate growth, so a faint state that multiplies may be far too small. One that
 * only follows its inflow turns back when it is doubled. A long step can also round a state to exactly zero,
 * so that gets a speck. With no atol a lost state has underflowed, and troughs.py decides whether that matters. */
OUTLINED void doubt_faint_growth(Solver *s) {
    if (!any(s->any_lost)) return;
    if (s->atol == LEAST_ATOL) s->doubtful |= s->any_lost;
    EACH(i, EPI_STATES) s->point[i] = pick(s->lost[i], pick(s->y[i] == 0.0, number(SPECK), 2.0 * s->y[i]), s->y[i]);
    epi_rates(s->t, s->point, &s->run, s->spare_f);
    EACH(i, EPI_STATES) s->doubtful |= s->lost[i] & (pick(s->y[i] < 0.0, -s->spare_f[i], s->spare_f[i]) > 0.0);
}

#endif
