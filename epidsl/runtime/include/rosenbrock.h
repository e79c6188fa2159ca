/* Rodas5P, the L-stable Rosenbrock method of order 5 of Steinebach (2023), on the analytic Jacobian. */
#ifndef EPI_ROSENBROCK_H
#define EPI_ROSENBROCK_H

#include "linear.h"

/* Stage i solves (1/(h GAMMA) - J) k_i = f(t + C_i h, y + sum A_ij k_j) + sum G_ij k_j/h + h D_i df/dt.
 * The solution is the last stage's point plus its k, and that k is the error. */
#define RODAS_STAGES 8
static const double RODAS_GAMMA = 0.21193756319429014;
static const double RODAS_C[RODAS_STAGES] = {
    0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1, 1, 1,
};
static const double RODAS_D[RODAS_STAGES] = {
    0.21193756319429014, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069,
};
static const double RODAS_A[RODAS_STAGES][RODAS_STAGES] = {
    {0},
    {3},
    {2.849394379747939, 0.45842242204463923},
    {-6.954028509809101, 2.489845061869568, -10.358996098473584},
    {2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641},
    {-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946},
    {-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946, 1},
    {-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946, 1,
     1},
};
static const double RODAS_G[RODAS_STAGES][RODAS_STAGES] = {
    {0},
    {-14.155112264123755},
    {-17.97296035885952, -2.859693295451294},
    {147.12150275711716, -1.41221402718213, 71.68940251302358},
    {165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306},
    {24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471},
    {30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
     -28.087943162872662},
    {37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
     -54.66780262877968, -9.48861652309627},
};
/* The interpolant is y + x (y_new - y) + x (1 - x) (d_0 + x d_1 + x^2 d_2), and these weigh each d. */
static const double RODAS_DENSE[3][RODAS_STAGES] = {
    {25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
     1.1241088310450404, 0.4272876194431874, -0.17202221070155493},
    {-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
     15.98066361424651, -6.789040303419874, -6.710236069923372},
    {11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
     -59.78993625266729, -0.15582684282751913, 4.883087185713722},
};

/* After the Jacobian come df/dt and the stages, apart from the explicit ones that other lanes may need. */
#define MATRIX_ROWS (EPI_STATES + 1 + RODAS_STAGES + 2)
#define TIME_SLOPE(s) ROW(s, EPI_STATES)
#define RODAS_K(s, stage) ROW(s, EPI_STATES + 1 + (stage))
#define RODAS_POINT(s) RODAS_K(s, RODAS_STAGES)
#define RODAS_SPARE(s) RODAS_K(s, RODAS_STAGES + 1)

INLINED real rosenbrock_sum(const Solver *s, const double *weights, int stages, int i) {
    real sum = number(0);
    UNROLLED for (int j = 0; j < stages; j++) sum += weights[j] * RODAS_K(s, j)[i];
    return sum;
}

/* Factors 1/(h GAMMA) - J, and sets `stiffness` to a bound on J's fastest rate. */
INLINED void rosenbrock_matrix(Solver *s, mask lanes) {
    memset(s->matrix, 0, sizeof(real) * (EPI_STATES + 1) * EPI_STATES);
    epi_jacobian(s->t, s->y, &s->run, s->matrix);
    real diagonal = 1.0 / (RODAS_GAMMA * s->width);
    s->stiffness = number(0);
    ROWS_UNROLLED for (int i = 0; i < EPI_STATES; i++) {
        real *row = ROW(s, i), size = number(0);
        /* An infinite slope, as of a root at zero, is dropped: the error estimate then shortens the step. */
        EACH_STATE(j) row[j] = pick(is_finite(row[j]), -row[j], number(0));
        TIME_SLOPE(s)[i] = pick(is_finite(TIME_SLOPE(s)[i]), s->width * TIME_SLOPE(s)[i], number(0));
        EACH_STATE(j) size += magnitude(row[j]);
        s->stiffness = larger(size, s->stiffness);
        row[i] += diagonal;
    }
    factor(s, lanes);
}

/* A stiff state can be right at both ends of a step and wrong between them, which the embedded estimate
 * does not see. So the interpolant's defect inside the step is measured too. */
INLINED real interpolation_error(Solver *s) {
    const double x = 0.7;
    real *point = RODAS_POINT(s), *defect = RODAS_SPARE(s), t = s->t + x * s->width, per_width = 1.0 / s->width;
    interpolate(s, t, point);
    rates_at(s, t, point, defect);
    EACH_STATE(i) {
        real slope = number(0);
        UNROLLED for (int d = DENSE_DEGREE - 1; d >= 0; d--) slope = (d + 1.0) * s->dense[d][i] + x * slope;
        defect[i] -= slope * per_width;
    }
    solve_factored(s, defect);
    return error_size(s, defect, s->y_new);
}

/* Sets y_new, f_new and `dense` in `lanes`, and returns the size of the error. */
OUTLINED real rosenbrock_step(Solver *s, mask lanes) {
    real *point = RODAS_POINT(s), *f = RODAS_SPARE(s), per_width = 1.0 / s->width;
    rosenbrock_matrix(s, lanes);
    EACH_STATE(i) f[i] = s->f[i];
    for (int stage = 0; stage < RODAS_STAGES; stage++) {
        real *k = RODAS_K(s, stage);
        if (stage > 0) {
            EACH_STATE(i) point[i] = number(0);
            EACH_STATE(i) k[i] = number(0);
            for (int j = 0; j < stage; j++) EACH_STATE(i) {
                point[i] += RODAS_A[stage][j] * RODAS_K(s, j)[i];
                k[i] += RODAS_G[stage][j] * RODAS_K(s, j)[i];
            }
            EACH_STATE(i) point[i] += s->y[i];
            rates_at(s, RODAS_C[stage] == 1 ? s->t_new : s->t + RODAS_C[stage] * s->width, point, f);
            EACH_STATE(i) f[i] += per_width * k[i];
        }
        EACH_STATE(i) k[i] = f[i] + RODAS_D[stage] * TIME_SLOPE(s)[i];
        solve_factored(s, k);
    }
    real *error = RODAS_K(s, RODAS_STAGES - 1);
    EACH_STATE(i) {
        real change = rosenbrock_sum(s, RODAS_A[RODAS_STAGES - 1], RODAS_STAGES - 1, i) + error[i], d[3];
        UNROLLED for (int j = 0; j < 3; j++) d[j] = rosenbrock_sum(s, RODAS_DENSE[j], RODAS_STAGES, i);
        s->y_new[i] = pick(lanes, s->y[i] + change, s->y_new[i]);
        s->dense[0][i] = change + d[0];
        s->dense[1][i] = d[1] - d[0];
        s->dense[2][i] = d[2] - d[1];
        s->dense[3][i] = -d[2];
    }
    rates_at(s, s->t_new, s->y_new, f);
    EACH_STATE(i) s->f_new[i] = pick(lanes, f[i], s->f_new[i]);
    real size = pick(all_finite(f), error_size(s, error, s->y_new), number(NAN));
    return maximum(size, interpolation_error(s));
}

#endif
