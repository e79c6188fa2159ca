/* What generated equations call. interpreted/functions.py is the same on NumPy. A condition is 1.0 or 0.0. */
#ifndef EPI_FUNCTIONS_H
#define EPI_FUNCTIONS_H

#include "lanes.h"

#define LANEWISE(name) \
    INLINED real lanewise_##name(real x) { \
        EACH_LANE(lane) LANE(x, lane) = name(LANE(x, lane)); \
        return x; \
    }
LANEWISE(exp) LANEWISE(log) LANEWISE(sqrt) LANEWISE(floor)
LANEWISE(sin) LANEWISE(cos) LANEWISE(tan) LANEWISE(tanh)

INLINED real truth(mask m) { return pick(m, number(1), number(0)); }
INLINED real below(real a, real b) { return truth(a < b); }
INLINED real at_most(real a, real b) { return truth(a <= b); }
INLINED real choose(real condition, real a, real b) { return pick(condition != 0.0, a, b); }
INLINED real minimum(real a, real b) { return pick((a < b) | (a != a), a, b); }
INLINED real maximum(real a, real b) { return pick((a > b) | (a != a), a, b); }
INLINED real square(real x) { return x * x; }
INLINED real cube(real x) { return x * x * x; }

INLINED real power(real x, real exponent) {
    EACH_LANE(lane) LANE(x, lane) = pow(LANE(x, lane), LANE(exponent, lane));
    return x;
}

/* Whether a base is negative only because a compartment in it has stepped past zero. `raised` is the base
 * with each such compartment at zero. */
INLINED mask counts_as_zero(real x, real exponent, real raised) {
    return (x < 0.0) & (raised >= 0.0) & (exponent != lanewise_floor(exponent));
}

INLINED real amount_power(real x, real exponent, real raised) {
    return power(pick(counts_as_zero(x, exponent, raised), number(0), x), exponent);
}

INLINED real amount_power_slope(real x, real exponent, real raised) {
    mask flat = counts_as_zero(x, exponent, raised) | ((x == 0.0) & (exponent < 1.0));
    return pick(flat, number(0), exponent * power(x, exponent - 1.0));
}

/* out = vector @ matrix, which is most of the work in a model with contacts. */
INLINED void times_matrix(real *out, const real *vector, const real *matrix, int rows, int columns) {
#if LANES == 1 && defined(__GNUC__)
    /* A strip of `out` stays in registers while the rows go by. The last vector of a strip, and the last
     * strip, overlap the one before rather than fall short. */
    enum { WIDTH = EPI_VECTOR_WIDTH, REGISTERS = 14 };
    typedef double wide __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
    const int strips = 1 + (columns - 1) / (WIDTH * REGISTERS), span = 1 + (columns - 1) / strips;
    const int count = 1 + (span - 1) / WIDTH;
    if (span >= WIDTH) {
        for (int strip = 0; strip < strips; strip++) {
            const int first = strip + 1 < strips ? strip * span : columns - span;
            wide sums[REGISTERS] = {{0}};
            for (ptrdiff_t row = 0; row < rows; row++) UNROLLED for (int k = 0; k < count; k++) {
                const double *entries = matrix + row * columns + first;
                sums[k] += vector[row] * *(const wide *)(entries + (k + 1 < count ? WIDTH * k : span - WIDTH));
            }
            UNROLLED for (int k = 0; k < count; k++)
                *(wide *)(out + first + (k + 1 < count ? WIDTH * k : span - WIDTH)) = sums[k];
        }
        return;
    }
#endif
    for (int i = 0; i < columns; i++) out[i] = number(0);
    for (ptrdiff_t row = 0; row < rows; row++)
        for (int i = 0; i < columns; i++) out[i] += vector[row] * matrix[row * columns + i];
}

/* The tables lie end to end, each as its number of rows, its times and its values. */
typedef struct { ptrdiff_t rows, passed; const double *times, *values; } TablePlace;

OUTLINED TablePlace place_in_table(const double *tables, int table, double t) {
    while (table-- > 0) tables += 1 + 2 * (ptrdiff_t)tables[0];
    TablePlace at = {(ptrdiff_t)tables[0], 0, tables + 1, tables + 1 + (ptrdiff_t)tables[0]};
    for (ptrdiff_t beyond = at.rows; at.passed < beyond;) {
        ptrdiff_t middle = (at.passed + beyond) / 2;
        if (at.times[middle] <= t) at.passed = middle + 1; else beyond = middle;
    }
    return at;
}

INLINED double slope_at(TablePlace at) {
    ptrdiff_t row = at.passed;
    if (row == 0 || row == at.rows) return 0;
    return (at.values[row] - at.values[row - 1]) / (at.times[row] - at.times[row - 1]);
}

INLINED real table_value(const double *tables, int table, real t) {
    EACH_LANE(lane) {
        TablePlace at = place_in_table(tables, table, LANE(t, lane));
        ptrdiff_t row = at.passed ? at.passed - 1 : 0;
        LANE(t, lane) = at.values[row] + slope_at(at) * (LANE(t, lane) - at.times[row]);
    }
    return t;
}

INLINED real table_slope(const double *tables, int table, real t) {
    EACH_LANE(lane) LANE(t, lane) = slope_at(place_in_table(tables, table, LANE(t, lane)));
    return t;
}

/* Each next_* gives the first time of its kind after `t`, or infinity. NaN says that there is a fault. */

INLINED real next_row(const double *tables, int table, real t) {
    EACH_LANE(lane) {
        TablePlace at = place_in_table(tables, table, LANE(t, lane));
        LANE(t, lane) = at.passed < at.rows ? at.times[at.passed] : INFINITY;
    }
    return t;
}

INLINED real next_once(real t, real time) { return pick(time <= t, number(INFINITY), time); }

INLINED real next_repeat(real t, real first, real period) {
    real count = lanewise_floor((t - first) / period);
    count += truth(first + count * period <= t);
    count += truth(first + count * period <= t);
    real next = pick(first > t, first, first + count * period);
    return pick((period > 0.0) & (next > t), next, number(NAN));
}

/* `x` changes with time at the rate `slope`. A target that was reached but for rounding is left behind. */
INLINED real next_zero(real t, real x, real slope) {
    real wait = -x / slope;
    return pick(wait > 1e-12 * magnitude(t) + 1e-100, t + wait, number(INFINITY));
}

INLINED real next_quarter_turn(real t, real x, real slope) {
    const double quarter = 1.5707963267948966;
    real ahead = pick(slope < 0.0, -x, x);
    return next_zero(t, ahead - quarter * (lanewise_floor(ahead / quarter + 1e-3) + 1.0), magnitude(slope));
}

#endif
