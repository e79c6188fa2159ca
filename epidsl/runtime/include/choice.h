/* How `auto` chooses: it tries the stiff method where stability seems to hold the explicit one back, and
 * keeps it for as long as its steps are longer by more than they cost. */
#ifndef EPI_CHOICE_H
#define EPI_CHOICE_H

#include "explicit.h"

/* Rough counts of operations. The elimination is taken to meet zeros in most rows of a large model. */
#define EXPLICIT_COST (6.0 * EPI_OPERATIONS + 70.0 * EPI_STATES + 100)
#define STIFF_COST (4 * EXPLICIT_COST + EPI_STATES * (30.0 + EPI_STATES / 16.0) * EPI_STATES)
#define COST_RATIO (STIFF_COST / EXPLICIT_COST)
#define FIRST_PATIENCE 12.0
#define STEPS_BETWEEN_TESTS 13
#define STIFF_TRIAL_STEPS 12.0
/* A stiff solve seldom takes fewer steps than this, so a shorter stretch is left to the explicit method. */
#define STIFF_STEPS_EXPECTED 100.0
#define STABILITY_LIMIT 3.5
#define MOST_STIFF_STATES 8000

OUTLINED void try_stiff(Solver *s, mask lanes, real end) {
    real way = (end - s->t) / (s->h * (STIFF_STEPS_EXPECTED * COST_RATIO));
    mask changes = lanes & (way > 1.0);
    /* The further a step is from the limit of stability, the longer the way must be to be worth a trial. */
    if (any(changes)) changes &= explicit_stiffness(s) * way > STABILITY_LIMIT * STABILITY_LIMIT;
    s->streak = pick(changes, number(0), s->streak);
    s->explicit_h = pick(changes, s->h, s->explicit_h);
    s->stiff |= changes;
}

/* `streak` counts explicit steps, or stiff steps in a row that did not pay. */
INLINED void choose_method(Solver *s, mask accepted, real end) {
    s->streak += truth(accepted);
    mask stiff = accepted & s->stiff;
    if (any(stiff)) {
        mask pays = stiff & (s->h > COST_RATIO * s->explicit_h) & (s->h * s->stiffness > COST_RATIO);
        mask gives_up = stiff & except(pays) & (s->streak >= STIFF_TRIAL_STEPS);
        s->patience = pick(pays, number(FIRST_PATIENCE), pick(gives_up, 2.0 * s->patience, s->patience));
        s->streak = pick(pays | gives_up, number(0), s->streak);
        s->stiff &= except(gives_up);
    }
    if (EPI_STATES <= MOST_STIFF_STATES && s->steps % STEPS_BETWEEN_TESTS == 0)
        try_stiff(s, accepted & except(stiff) & (s->streak >= s->patience), end);
}

#endif
