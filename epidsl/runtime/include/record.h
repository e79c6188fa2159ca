/* What a solve keeps: chosen columns at the output times, and the peaks of others. */
#ifndef EPI_RECORD_H
#define EPI_RECORD_H

#include "events.h"

INLINED void compute_lets(Solver *s, real t, const real *y) {
    if (EPI_LETS && s->reads_lets) epi_lets(t, y, &s->run, s->lets);
}

INLINED const real *column(const Solver *s, const real *y, ptrdiff_t index) {
    if (index < EPI_STATES) return y + index;
    index -= EPI_STATES;
    return index < EPI_PARAMETERS ? s->run.values + index : s->lets + (index - EPI_PARAMETERS);
}

INLINED double *trajectory(const Solver *s, int lane) {
    return s->job->trajectories + (s->first_run + lane) * s->job->kept_count * s->job->time_count;
}

INLINED double output_time(const Job *job, ptrdiff_t output) {
    return job->kept_count && output < job->time_count ? job->times[output] : INFINITY;
}

/* Writes `y` as the output that is due in `lanes`. */
INLINED void write_output(Solver *s, mask lanes, const real *y) {
    const Job *job = s->job;
    compute_lets(s, s->due, y);
    /* A time is fetched one output early, since a vector stalls if it is read just after a lane is written. */
    s->due = pick(lanes, s->due_next, s->due);
    EACH_LANE(lane) {
        if (!LANE(lanes, lane)) continue;
        ptrdiff_t next = s->written[lane]++;
        double *out = trajectory(s, lane) + next;
        EACH(c, job->kept_count) out[c * job->time_count] = LANE(*column(s, y, job->kept[c]), lane);
        LANE(s->due_next, lane) = output_time(job, next + 2);
    }
}

INLINED void record_before(Solver *s, mask lanes, real limit) {
    for (mask due; any(due = lanes & (s->due < limit));) {
        interpolate(s, s->due, s->point);
        write_output(s, due, s->point);
    }
}

OUTLINED void record_present(Solver *s, mask lanes) {
    for (mask due; any(due = lanes & (s->due <= s->t));) write_output(s, due, s->y);
}

/* `peaks` holds a value and its time for each watched column. NaN, once seen, stays. */
INLINED void offer_peak(Solver *s, ptrdiff_t w, mask lanes, real t, real value) {
    real *peak = s->peaks + 2 * w;
    mask higher = lanes & ((value > peak[0]) | (value != value));
    peak[0] = pick(higher, value, peak[0]);
    peak[1] = pick(higher, t, peak[1]);
}

static real watched_value(Solver *s, real t, ptrdiff_t w) {
    state_at(s, t, s->point);
    compute_lets(s, t, s->point);
    return *column(s, s->point, s->job->watched[w]);
}

OUTLINED void watch_peaks(Solver *s, mask lanes, real until) {
    const Job *job = s->job;
    for (int sample = 0; sample < SAMPLES; sample++) {
        watched_value(s, sample_time(s->t, until, sample), 0);
        EACH(w, job->watched_count) s->samples[SAMPLES * w + sample] = *column(s, s->point, job->watched[w]);
    }
    EACH(w, job->watched_count) {
        const real *samples = s->samples + SAMPLES * w;
        offer_peak(s, w, lanes, s->t, samples[0]);
        mask turns = lanes & may_pass(samples, s->peaks[2 * w]);
        if (any(turns)) {
            real top, t = summit(s, watched_value, w, s->t, until, &top);
            offer_peak(s, w, turns, t, top);
        }
        offer_peak(s, w, lanes, until, samples[SAMPLES - 1]);
    }
}

/* Writes each run's outcome and summaries, and NaN for all that a failed run did not reach. */
OUTLINED void record_ends(Solver *s) {
    const Job *job = s->job;
    compute_lets(s, s->t, s->y);
    EACH(w, job->watched_count) offer_peak(s, w, ALL_LANES, s->t, *column(s, s->y, job->watched[w]));
    EACH_LANE(lane) {
        ptrdiff_t run = s->first_run + lane;
        if (run >= job->run_count) break;
        int solved = LANE(s->outcome, lane) == SOLVED;
        job->outcomes[3 * run] = LANE(s->outcome, lane);
        job->outcomes[3 * run + 1] = LANE(s->t, lane);
        job->outcomes[3 * run + 2] = LANE(s->doubtful, lane) != 0;
        EACH(c, job->kept_count) for (ptrdiff_t i = s->written[lane]; i < job->time_count; i++)
            trajectory(s, lane)[c * job->time_count + i] = NAN;
        EACH(w, job->watched_count) {
            double *out = job->summaries + 3 * (run * job->watched_count + w), peak = LANE(s->peaks[2 * w], lane);
            out[0] = solved ? peak : NAN;
            out[1] = solved && peak == peak ? LANE(s->peaks[2 * w + 1], lane) : NAN;
            out[2] = solved ? LANE(*column(s, s->y, job->watched[w]), lane) : NAN;
        }
    }
}

#endif
