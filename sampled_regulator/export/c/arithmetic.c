#include <float.h>
#include <math.h>
#include <string.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "Compile this file with -fno-fast-math: fast math removes the checks for NaN and infinity."
#endif

#ifdef REGULATOR_DOUBLE
#define MATH(function) function
#define REAL_EPSILON DBL_EPSILON
#else
#define MATH(function) function##f
#define REAL_EPSILON FLT_EPSILON
#endif
#define REAL(value) ((regulator_real)(value))

/* For a short loop of fixed length. Unrolled, it keeps its sums in registers. */
#if defined(__GNUC__) && __GNUC__ >= 8
#define UNROLLED _Pragma("GCC unroll 12")
#else
#define UNROLLED
#endif

/* For a loop that SIMD serves better. A Cortex-M has none, but can keep about this many sums in registers. */
#if defined(__GNUC__) && __GNUC__ >= 8 && defined(__ARM_FP) && !defined(__ARM_NEON)
#define UNROLLED_WITHOUT_SIMD _Pragma("GCC unroll 32")
#else
#define UNROLLED_WITHOUT_SIMD
#endif

static regulator_real smaller(regulator_real a, regulator_real b) { return b < a ? b : a; }
static regulator_real larger(regulator_real a, regulator_real b) { return b > a ? b : a; }

static regulator_real clip(regulator_real value, regulator_real low, regulator_real high)
{
    return smaller(larger(value, low), high);
}

static bool all_finite(const regulator_real *values, int count)
{
    for (int i = 0; i < count; i++) {
        if (!isfinite(values[i])) return false;
    }
    return true;
}
