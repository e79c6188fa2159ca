/* The number type of every loop: one double, or a vector of EPI_LANES doubles that holds a run in each lane.
 *
 * Arithmetic and comparisons use C's operators on both. A comparison gives a `mask`, which combines with
 * & and |. Nothing mixes lanes, so a run's result does not depend on its neighbours. */
#ifndef EPI_LANES_H
#define EPI_LANES_H

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__GNUC__)
#define INLINED static inline __attribute__((always_inline))
#define OUTLINED static __attribute__((noinline, unused))
#define UNROLLED _Pragma("GCC unroll 16")
#elif defined(_MSC_VER)
#define INLINED static __forceinline
#define OUTLINED static __declspec(noinline)
#define UNROLLED
#else
#define INLINED static inline
#define OUTLINED static
#define UNROLLED
#endif

#if EPI_LANES > 1 && defined(__GNUC__)

#define LANES EPI_LANES
typedef double real __attribute__((vector_size(8 * LANES)));
typedef uint64_t real_bits __attribute__((vector_size(8 * LANES)));
typedef __typeof__((real){0} < (real){0}) mask;
#define LANE(x, lane) ((x)[lane])

INLINED real number(double x) { return x - (real){0}; }
INLINED real pick(mask m, real a, real b) { return (real)((m & (mask)a) | (~m & (mask)b)); }
INLINED real magnitude(real x) { return (real)((real_bits)x << 1 >> 1); }

/* The builtins behind the intrinsics, whose header alone takes half a second to compile. */
INLINED int any(mask m) {
#if LANES == 8 && defined(__AVX512DQ__)
    typedef long long quads __attribute__((vector_size(64)));
    return __builtin_ia32_cvtq2mask512((quads)m) != 0;
#elif LANES == 4 && defined(__AVX__)
    return __builtin_ia32_movmskpd256((real)m) != 0;
#else
    int64_t found = 0;
    for (int lane = 0; lane < LANES; lane++) found |= m[lane];
    return found != 0;
#endif
}

#else

#define LANES 1
typedef double real;
typedef uint64_t real_bits;
typedef int mask;
#define LANE(x, lane) (x)

INLINED real number(double x) { return x; }
INLINED real pick(mask m, real a, real b) { return m ? a : b; }
INLINED real magnitude(real x) { return fabs(x); }
INLINED int any(mask m) { return m; }

#endif

#define EACH_LANE(lane) for (int lane = 0; lane < LANES; lane++)
#define ALL_LANES (number(0) < number(1))
#define NO_LANES (number(1) < number(0))

INLINED mask except(mask m) { return m == 0; }
INLINED mask is_finite(real x) { return magnitude(x) <= DBL_MAX; }
/* Both give `b` if either is NaN. */
INLINED real smaller(real a, real b) { return pick(a < b, a, b); }
INLINED real larger(real a, real b) { return pick(a > b, a, b); }

/* log2 and its inverse to within 0.09, which is all that a step size needs. A double's bits, read as an
 * integer, are its logarithm drawn with straight lines between the powers of two. */
typedef union { real value; real_bits bits; } real_view;
#define BITS_OF_4096 UINT64_C(0x40B0000000000000)

INLINED real rough_log2(real x) {
    real_view view = {magnitude(x)};
    view.bits = (view.bits >> 12) | BITS_OF_4096;
    return view.value - (4096.0 + 1023.0);
}

INLINED real rough_exp2(real x) {
    real_view view = {x + (4096.0 + 1023.0)};
    view.bits <<= 12;
    return view.value;
}

#endif
