/* How `auto` chooses: it tries the stiff method where stability seems to hold the explicit one back, and
 * keeps it for as long as its steps are longer by more than they cost. */
#ifndef EPI_CHOICE_H
#define EPI_CHOICE_H

#include "explicit.h"

/* Rough counts of operations. The elimination is taken to meet zeros in most rows of a large model. */
#define EXPLICIT_COST (6.0 * EPI_OPERATIONS + 70.0 * EPI_STATES + 100)
#define STIFF_COST (2 * EXPLICIT_COST + EPI_STATES * (30.0 + EPI_STATES / 16.0) * EPI_STATES)
#define COST_RATIO (STIFF_COST / EXPLICIT_COST)
#define FIRST_PATIENCE 12.0
#define STIFF_TRIAL_STEPS 12.0
/* A stiff solve seldom takes fewer steps than this, so a shorter stretch is left to the explicit method. */
#define STIFF_STEPS_EXPECTED 100.0
#define MOST_STIFF_STATES 8000

OUTLINED void try_stiff(Solver *s, mask lanes, real end) {
    mask long_way = end - s->t > s->h * (STIFF_STEPS_EXPECTED * COST_RATIO);
    mask changes = lanes & long_way;
    if (any(changes)) changes &= explicit_stiffness(s) > 0.25;
    s->streak = pick(lanes, pick(changes, number(0), s->patience - FIRST_PATIENCE), s->streak);
    s->explicit_h = pick(changes, s->h, s->explicit_h);
    s->stiff |= changes;
}

/* `streak` counts explicit steps, or stiff steps in a row that did not pay. */
INLINED void choose_method(Solver *s, mask accepted, real end) {
    s->streak += truth(accepted);
    mask stiff = accepted & s->stiff, tries = accepted & except(s->stiff) & (s->streak >= s->patience);
    if (any(stiff)) {
        mask pays = stiff & (s->h > COST_RATIO * s->explicit_h) & (s->h * s->stiffness > COST_RATIO);
        mask gives_up = stiff & except(pays) & (s->streak >= STIFF_TRIAL_STEPS);
        s->patience = pick(pays, number(FIRST_PATIENCE), pick(gives_up, 2.0 * s->patience, s->patience));
        s->streak = pick(pays | gives_up, number(0), s->streak);
        s->stiff &= except(gives_up);
    }
    if (EPI_STATES <= MOST_STIFF_STATES && any(tries)) try_stiff(s, tries, end);
}

#endif
