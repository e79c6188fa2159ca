# What generated equations may use. Stored modules include this file, so nothing leaves it.

cdef extern from "solver.h" nogil:
    ctypedef double real  # in a sweep, a vector of doubles
    ctypedef struct Run:
        real *values
        real *held
        real *work
        const double *tables

    const double inf "INFINITY"
    const double nan "NAN"
    real number(double)
    real below(real, real)
    real at_most(real, real)
    real choose(real, real, real)
    real minimum(real, real)
    real maximum(real, real)
    real magnitude(real)
    real square(real)
    real cube(real)
    real power(real, real)
    real amount_power(real, real, real)
    real amount_power_slope(real, real, real)
    real exp "lanewise_exp"(real)
    real log "lanewise_log"(real)
    real sqrt "lanewise_sqrt"(real)
    real floor "lanewise_floor"(real)
    real sin "lanewise_sin"(real)
    real cos "lanewise_cos"(real)
    real tan "lanewise_tan"(real)
    real tanh "lanewise_tanh"(real)
    void times_matrix(real *, const real *, const real *, int, int)
    real table_value(const double *, int, real)
    real table_slope(const double *, int, real)
    real next_row(const double *, int, real)
    real next_once(real, real)
    real next_repeat(real, real, real)
    real next_zero(real, real, real)
    real next_quarter_turn(real, real, real)
