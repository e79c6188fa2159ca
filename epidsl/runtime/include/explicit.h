/* The explicit pair of orders 5 and 4 of Tsitouras (2011), with its interpolant of order 4. */
#ifndef EPI_EXPLICIT_H
#define EPI_EXPLICIT_H

#include "solver.h"

#define TSIT_STAGES 7
static const double TSIT_C[TSIT_STAGES] = {0, 0.161, 0.327, 0.9, 0.9800255409045097, 1, 1};
/* The last row is the solution, so the last stage is the next step's first. */
static const double TSIT_A[TSIT_STAGES][TSIT_STAGES] = {
    {0},
    {0.161},
    {-0.008480655492356989, 0.335480655492357},
    {2.8971530571054935, -6.359448489975075, 4.3622954328695815},
    {5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525},
    {5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383},
    {0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774},
};
static const double TSIT_ERROR[TSIT_STAGES] = {
    -0.00178001105222577714, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629,
    0.5823571654525552, -0.45808210592918697, 0.015151515151515152,
};
/* The weights of x^2, x^3 and x^4. That of x is the first stage alone. */
static const double TSIT_DENSE[DENSE_DEGREE - 1][TSIT_STAGES] = {
    {-2.763706197274826, 0.1317, 3.9302962368947516, -12.411077166933676, 37.50931341651104,
     -27.896526289197286, 1.5},
    {2.9132554618219126, -0.2234, -5.941033872131505, 30.33818863028232, -88.1789048947664,
     65.09189467479366, -4},
    {-1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928,
     -34.87065786149661, 2.5},
};

INLINED real *explicit_stage(Solver *s, int stage) {
    return stage == 0 ? s->f : stage == TSIT_STAGES - 1 ? s->f_new : s->stage[stage];
}

INLINED real explicit_sum(Solver *s, const double *weights, int stages, int i) {
    real sum = weights[0] * s->f[i];
    UNROLLED for (int j = 1; j < stages; j++) sum += weights[j] * explicit_stage(s, j)[i];
    return sum;
}

/* Sets y_new and f_new, and returns the size of the error. */
INLINED real explicit_step(Solver *s) {
    const real h = s->width;
    UNROLLED for (int stage = 1; stage < TSIT_STAGES; stage++) {
        real *point = stage == TSIT_STAGES - 1 ? s->y_new : s->point;
        const real *latest = explicit_stage(s, stage - 1);
        /* The latest stage is added last, since everything else can be summed while it is computed. */
        real latest_weight = h * TSIT_A[stage][stage - 1];
        EACH_STATE(i) {
            real earlier = stage > 1 ? s->y[i] + h * explicit_sum(s, TSIT_A[stage], stage - 1, i) : s->y[i];
            point[i] = earlier + latest_weight * latest[i];
        }
        rates_at(s, TSIT_C[stage] == 1 ? s->t_new : s->t + TSIT_C[stage] * h, point, explicit_stage(s, stage));
    }
    real *error = s->stage[0];
    EACH_STATE(i) error[i] = h * explicit_sum(s, TSIT_ERROR, TSIT_STAGES, i);
    return error_size(s, error, s->y_new);
}

/* Fills `dense` in the lanes that are not stiff. */
INLINED void explicit_dense(Solver *s) {
    EACH_STATE(i) {
        s->dense[0][i] = pick(s->stiff, s->dense[0][i], s->width * s->f[i]);
        UNROLLED for (int d = 1; d < DENSE_DEGREE; d++) {
            real weight = s->width * explicit_sum(s, TSIT_DENSE[d - 1], TSIT_STAGES, i);
            s->dense[d][i] = pick(s->stiff, s->dense[d][i], weight);
        }
    }
}

/* The square of the step times the rate of the mode that limits it, which is the one that the error lies along. */
OUTLINED real explicit_stiffness(Solver *s) {
    real rates = number(0), states = number(DBL_MIN);
    EACH(i, EPI_STATES) s->point[i] = s->y_new[i] + 100.0 * s->width * explicit_sum(s, TSIT_ERROR, TSIT_STAGES, i);
    epi_rates(s->t_new, s->point, &s->run, s->spare_f);
    EACH(i, EPI_STATES) {
        real weight = 1.0 / (s->atol + s->rtol * magnitude(s->y_new[i]));
        rates += square(weight * (s->spare_f[i] - s->f_new[i]));
        states += square(weight * (s->point[i] - s->y_new[i]));
    }
    return square(s->width) * rates / states;
}

#endif
