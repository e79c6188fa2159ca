/* The loop behind both `solve` and `sweep`. Each lane has its own time, step size and method. */
#ifndef EPI_INTEGRATE_H
#define EPI_INTEGRATE_H

#include "choice.h"
#include "record.h"
#include "rosenbrock.h"

/* A solve has stalled if this many steps cover less than this share of its time. */
#define STALL_STEPS 100000
#define STALL_SHARE 1e-3
/* A second solve with no absolute tolerance is a precaution, and worth only so much. */
#define MOST_RETRY_STEPS (2000 + 3e8 / (EXPLICIT_COST + 1000))
/* About 10 ms of work, after which the caller is asked whether to go on. */
#define WORK_BETWEEN_POLLS 3e7
/* As in stepping.py. The step is bounded so that a curved condition turns at most once in it. */
#define FEWEST_STEPS_WITH_SWITCHES 64

OUTLINED void load_runs(Solver *s) {
    const Job *job = s->job;
    EACH(i, EPI_STATES) s->y[i] = number(job->inputs[i]);
    EACH(i, EPI_PARAMETERS) s->run.values[i] = number(job->inputs[EPI_STATES + i]);
    s->run.values[EPI_PARAMETERS] = s->t = number(job->start);
    s->active = ALL_LANES;
    EACH_LANE(lane) {
        ptrdiff_t run = s->first_run + lane;
        s->written[lane] = 0;
        if (run >= job->run_count) LANE(s->active, lane) = 0;
        else EACH(v, job->varied_count) {
            ptrdiff_t i = job->varied[v];
            real *input = i < EPI_STATES ? s->y + i : s->run.values + (i - EPI_STATES);
            LANE(*input, lane) = job->varied_values[v * job->run_count + run];
        }
    }
    epi_prepare(s->t, s->y, &s->run, s->run.values);
}

/* After a stop: the events, then the outputs of that moment. */
OUTLINED void resume(Solver *s, mask lanes, real end) {
    restart(s, lanes, end);
    record_present(s, lanes & s->active);
    finish(s, lanes & (s->t >= end), SOLVED);
}

OUTLINED void begin(Solver *s, real end) {
    const Job *job = s->job;
    load_runs(s);
    s->stiff = job->method == STIFF ? ALL_LANES : NO_LANES;
    s->outcome = s->streak = s->chatter = s->explicit_h = s->last_log_error = number(0);
    s->patience = number(FIRST_PATIENCE);
    s->stop = end;
    s->due = number(output_time(job, 0));
    s->due_next = number(output_time(job, 1));
    s->doubtful = s->any_lost = NO_LANES;
    EACH(i, EPI_STATES) s->lost[i] = NO_LANES;
    EACH(w, job->watched_count) s->peaks[2 * w] = number(-INFINITY), s->peaks[2 * w + 1] = s->t;
    note_faint_states(s, s->active);
    /* An event timed for the start is due, but a condition that is already true has not turned true. */
    review(s, ALL_LANES, s->t - instant(s->t));
    resume(s, s->active, end);

    real size = number(0), speed = number(0);
    EACH(i, EPI_STATES) size += magnitude(s->y[i]), speed += magnitude(s->f[i]);
    s->h = smaller(pick(size > 0.0, 0.01 * size / speed, number(1e-6 * s->span)), number(0.01 * s->span));
    s->h = larger(s->h, 100.0 * instant(s->t));
}

/* A proportional-integral controller, on the logarithm of the squared error. */
INLINED void adapt_step(Solver *s, real error, mask accepted, mask shortened) {
    real log_error = larger(number(-60), rough_log2(error));
    /* The stiff method has no stability limit to hover at, so it needs no damping. */
    real damped = -0.15 - 0.07 * log_error + 0.04 * s->last_log_error, plain = -0.2 - 0.1 * log_error;
    real growth = pick(accepted & except(s->stiff), damped, plain);
    real h = s->width * rough_exp2(smaller(larger(growth, number(-2.3)), number(3)));
    if (EPI_SWITCHES) h = smaller(h, number(s->span / FEWEST_STEPS_WITH_SWITCHES));
    s->h = pick(accepted & shortened, larger(h, s->h), h);
    s->last_log_error = pick(accepted, larger(log_error, number(-26)), s->last_log_error);
}

/* Takes the accepted step, or the part of it before a switch changes. */
INLINED void advance(Solver *s, mask accepted, mask at_stop, real end) {
    const Job *job = s->job;
    real t = s->t_new, outputs_before = pick(at_stop, t - leeway(s, t), t);
    mask halts = accepted & at_stop;
    if (EPI_SWITCHES || job->watched_count || any(accepted & (s->due < t))) explicit_dense(s);
    if (job->method == AUTO) choose_method(s, accepted, end);
    watch_troughs(s, accepted);
    if (EPI_SWITCHES) {
        real change = first_change(s, accepted);
        mask cut = change <= t, brief = change - s->t < 1e-9 * s->span;
        s->chatter = pick(accepted, pick(brief, s->chatter + 1.0, number(0)), s->chatter);
        outputs_before = pick(cut & (change < outputs_before), change, outputs_before);
        t = pick(cut, change, t);
        halts |= cut;
    }
    record_before(s, accepted, outputs_before);
    if (job->watched_count) watch_peaks(s, accepted, t);
    if (EPI_SWITCHES) state_at(s, t, s->point);
    EACH_STATE(i) {
        s->y[i] = pick(accepted, EPI_SWITCHES ? s->point[i] : s->y_new[i], s->y[i]);
        s->f[i] = pick(accepted, s->f_new[i], s->f[i]);
    }
    s->t = pick(accepted, t, s->t);
    if (any(halts)) resume(s, halts, end);
}

INLINED void try_step(Solver *s, real end) {
    mask at_stop = s->t + 1.01 * s->h >= s->stop, stiff = s->active & s->stiff;
    s->t_new = pick(at_stop, s->stop, s->t + s->h);
    s->width = s->t_new - s->t;
    real error = number(0);
    if (any(s->active & except(stiff))) error = explicit_step(s);
    if (any(stiff)) error = pick(stiff, rosenbrock_step(s, stiff), error);
    mask accepted = s->active & (error <= 1.0);
    adapt_step(s, error, accepted, at_stop);
    if (any(accepted)) advance(s, accepted, at_stop, end);
    mask stuck = s->active & (s->h < 0.5 * instant(s->t));
    if (any(stuck)) {
        finish(s, stuck & (error != error), NOT_FINITE);
        finish(s, stuck, STEP_TOO_SMALL);
    }
}

/* Solves the runs from `first_run`, one in each lane. Returns whether the caller wants to go on. */
INLINED int integrate_lanes(Solver *s, void **matrix_block, double *work) {
    const Job *job = s->job;
    const real end = number(job->times[job->time_count - 1]);
    begin(s, end);
    real milestone = s->t;
    for (s->steps = 1; any(s->active); s->steps++) {
        int stiff = any(s->active & s->stiff);
        if (stiff && !s->matrix) {
            void *matrix;
            *matrix_block = allocate(sizeof(real) * MATRIX_ROWS * EPI_STATES, &matrix);
            if (!(s->matrix = (real *)matrix)) finish(s, s->stiff, NO_MEMORY);
        }
        try_step(s, end);
        if (s->steps % STALL_STEPS == 0) {
            finish(s, s->t - milestone < STALL_SHARE * s->span, STALLED);
            milestone = s->t;
        }
        if (job->is_retry && s->steps > MOST_RETRY_STEPS) finish(s, ALL_LANES, STALLED);
        if ((*work += stiff ? STIFF_COST : EXPLICIT_COST) > WORK_BETWEEN_POLLS) {
            *work = 0;
            if (job->must_stop(job->caller)) return 0;
        }
    }
    doubt_faint_growth(s);
    record_ends(s);
    return 1;
}

/* Returns SOLVED once every run has its outcome, or else NO_MEMORY or STOPPED. */
static int epi_integrate(const Job *job) {
    ptrdiff_t sampled = job->watched_count > EPI_SWITCHES ? job->watched_count : EPI_SWITCHES;
    size_t extra = sizeof(real) * (size_t)(2 * job->watched_count + SAMPLES * sampled);
    void *place, *matrix_block = NULL, *block = allocate(sizeof(Solver) + extra, &place);
    if (!block) return NO_MEMORY;
    Solver *s = (Solver *)place;
    memset(s, 0, offsetof(Solver, run));
    memset(s->run.held, 0, sizeof s->run.held);
    s->job = job;
    s->run.tables = job->tables;
    s->peaks = (real *)(s + 1);
    s->samples = s->peaks + 2 * job->watched_count;
    s->rtol = job->rtol;
    s->atol = job->atol > LEAST_ATOL ? job->atol : LEAST_ATOL;
    s->span = job->times[job->time_count - 1] - job->start;
    EACH(c, job->kept_count) s->reads_lets |= job->kept[c] >= EPI_STATES + EPI_PARAMETERS;
    EACH(w, job->watched_count) s->reads_lets |= job->watched[w] >= EPI_STATES + EPI_PARAMETERS;

    int goes_on = 1;
    for (double work = 0; goes_on && s->first_run < job->run_count; s->first_run += LANES)
        goes_on = integrate_lanes(s, &matrix_block, &work);
    free(matrix_block);
    free(block);
    return goes_on ? SOLVED : STOPPED;
}

#endif
