/* Discontinuities: finding where a switch changes, and running events. events.py does the same.
 *
 * Conditions and floors are held through a step, so the rates are smooth in it. Each comparison is its own
 * switch, so one on the time cannot change twice unseen, however short the pulse that two of them make. */
#ifndef EPI_EVENTS_H
#define EPI_EVENTS_H

#include "search.h"
#include "troughs.h"

#define MOST_IN_A_ROW (200.0 + 10.0 * (EPI_EVENTS + EPI_SWITCHES))

/* Times that differ by no more than this differ by rounding, as 3*0.1 and 0.3 do. */
INLINED real instant(real t) { return 8 * DBL_EPSILON * magnitude(t) + 1e-200; }
/* A time near zero that was counted from a start before zero has the rounding of that start. */
INLINED real leeway(const Solver *s, real t) { return instant(larger(magnitude(t), number(-s->job->start))); }

OUTLINED void state_at(const Solver *s, real t, real *y) {
    interpolate(s, t, y);
    EACH_STATE(i) y[i] = pick(t == s->t_new, s->y_new[i], y[i]);
}

OUTLINED mask changed_at(Solver *s, real t) {
    mask changed = NO_LANES;
    state_at(s, t, s->point);
    epi_switches(t, s->point, &s->run, s->switches);
    EACH(k, EPI_SWITCHES) {
        real now = s->switches[k], held = s->run.held[k];
        changed |= (now != held) & ((now == now) | (held == held));
    }
    return changed;
}

/* How far switch `k` is past changing: negative until it does. */
static real overshoot(Solver *s, real t, ptrdiff_t k) {
    changed_at(s, t);
    return s->switches[EPI_SWITCHES + k];
}

/* The first representable time in the step at which a switch has changed, or infinity. */
OUTLINED real first_change(Solver *s, mask lanes) {
    real low = s->t, high = number(INFINITY), top;
    for (int sample = 0; sample < SAMPLES; sample++) {
        mask changed = changed_at(s, sample_time(s->t, s->t_new, sample));
        if (sample == SAMPLES - 1) high = pick(lanes & changed, s->t_new, high);
        EACH(k, EPI_SWITCHES) s->samples[SAMPLES * k + sample] = s->switches[EPI_SWITCHES + k];
    }
    EACH(k, EPI_SWITCHES) {
        mask grazes = lanes & may_pass(s->samples + SAMPLES * k, number(0));
        if (!any(grazes)) continue;
        real t = summit(s, overshoot, k, s->t, s->t_new, &top);
        high = pick(grazes & changed_at(s, t) & (t < high), t, high);
    }
    EACH(round, 100) {
        real middle = low + 0.5 * (high - low);
        mask open = (low < middle) & (middle < high);
        if (!any(open)) break;
        mask changed = changed_at(s, pick(open, middle, low));
        high = pick(open & changed, middle, high);
        low = pick(open & except(changed), middle, low);
    }
    return high;
}

/* Brings the switches and the agenda up to date, and queues each `when` whose condition has turned true. */
OUTLINED void review(Solver *s, mask lanes, real after) {
    epi_settle(s->t, s->y, &s->run, s->switches);
    EACH(k, EPI_SWITCHES) s->run.held[k] = pick(lanes, s->switches[k], s->run.held[k]);
    epi_agenda(after, s->y, &s->run, s->fresh_agenda);
    EACH(e, EPI_EVENTS) s->pending[e] |= lanes & (s->fresh_agenda[EPI_EVENTS + e] > s->agenda[EPI_EVENTS + e]);
    EACH(e, AGENDA) s->agenda[e] = pick(lanes, s->fresh_agenda[e], s->agenda[e]);
}

OUTLINED void fire(Solver *s, ptrdiff_t event, mask lanes) {
    real *parameters = s->assigned + EPI_STATES;
    mask changed = NO_LANES;
    EACH(i, EPI_STATES) s->assigned[i] = s->y[i];
    EACH(i, EPI_PARAMETERS) parameters[i] = s->run.values[i];
    epi_fire(event, s->t, s->y, &s->run, s->assigned);
    EACH(i, EPI_STATES) s->y[i] = pick(lanes, s->assigned[i], s->y[i]);
    EACH(i, EPI_PARAMETERS) {
        changed |= lanes & (parameters[i] != s->run.values[i]);
        s->run.values[i] = pick(lanes, parameters[i], s->run.values[i]);
    }
    if (any(changed)) epi_prepare(s->t, s->y, &s->run, s->run.values);
}

/* Runs the events that are due and those that they set off, always the first in the file. Returns the lanes
 * in which any ran. */
INLINED mask run_events(Solver *s, mask lanes) {
    real after = s->t + leeway(s, s->t), count = number(0);
    EACH(e, EPI_EVENTS) s->pending[e] = lanes & (s->agenda[e] <= after);
    for (;;) {
        review(s, lanes, after);
        ptrdiff_t event = 0;
        while (event < EPI_EVENTS && !any(s->pending[event] & s->active)) event++;
        if (event == EPI_EVENTS) return count > 0.0;
        mask fires = s->pending[event] & s->active;
        s->pending[event] = NO_LANES;
        fire(s, event, fires);
        count += truth(fires);
        finish(s, count > MOST_IN_A_ROW, ENDLESS_EVENT);
    }
}

/* Starts afresh from `t` and `y`, and sets where the solver must stop next. */
OUTLINED void restart(Solver *s, mask lanes, real end) {
    mask fired = run_events(s, lanes), endless = lanes & (s->chatter > MOST_IN_A_ROW);
    finish(s, endless & fired, ENDLESS_EVENT);
    finish(s, endless, SLIDING);
    real stop = end;
    EACH(e, EPI_EVENTS) stop = minimum(s->agenda[e], stop);
    EACH(k, EPI_LANDMARKS) stop = minimum(s->agenda[2 * EPI_EVENTS + k], stop);
    finish(s, lanes & (stop != stop), BAD_SCHEDULE);
    s->stop = pick(lanes, stop, s->stop);
    rates_at(s, s->t, s->y, s->f_new);
    EACH(i, EPI_STATES) s->f[i] = pick(lanes, s->f_new[i], s->f[i]);
    finish(s, lanes & except(all_finite(s->y) & (all_finite(s->f) | (s->t >= end))), NOT_FINITE);
    note_faint_states(s, fired);
    doubt_trickles(s, lanes & (s->t < end));
    excuse_zeros(s, lanes);
}

#endif
