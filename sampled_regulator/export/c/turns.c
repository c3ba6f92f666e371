/* ---- The angle by which each drifting tone turns in a period ---- */

/* The fundamental that each drifting tone moves with, and which harmonic of it the tone is. */
static const uint16_t fundamental_of[REGULATOR_DRIFTING] = $fundamental_of;
static const regulator_real harmonic[REGULATOR_DRIFTING] = $harmonic;

/* With one fundamental the compiler then knows the answer, and can use SIMD in the loops over the tones. */
static int fundamental_at(const uint16_t *table, int index) { return REGULATOR_FUNDAMENTALS > 1 ? table[index] : 0; }

/* A rotation less the identity, so that a small one keeps its digits. */
typedef struct {
    regulator_real cosine_less_1, sine;
} rotation;

#ifdef HAS_ORDERS
/* A joint's speed can lie anywhere, so no angle is stored. */
static const regulator_real middle[REGULATOR_FUNDAMENTALS] = {0};

static rotation turn_of(int k, const regulator_real *angle)
{
    const regulator_real half = harmonic[k] * angle[fundamental_at(fundamental_of, k)] / 2, sine = MATH(sin)(half);
    const rotation turn = {-2 * sine * sine, 2 * sine * MATH(cos)(half)};
    return turn;
}
#else
/* It is the angle at the middle of the tone's range, which is stored, plus a small one. A short series gives that one's
 * sine and cosine to the last digit, at a fraction of the cost of libm. */
static const regulator_real middle[REGULATOR_FUNDAMENTALS] = $middle; /* rad/s */
static const regulator_real middle_cosine_less_1[REGULATOR_DRIFTING] = $middle_cosine_less_1;
static const regulator_real middle_sine[REGULATOR_DRIFTING] = $middle_sine;

/* The Taylor coefficients of (cos x - 1) / x^2 and (sin x - x) / x^3, in powers of x^2, and how many are needed. */
static const regulator_real cosine_series[] = $cosine_series;
static const regulator_real sine_series[] = $sine_series;
#ifdef REGULATOR_DOUBLE
enum { SERIES_TERMS = $double_terms };
#else
enum { SERIES_TERMS = $float_terms };
#endif

/* Return tone k's turn, when the fundamentals turn by `beyond` radians more than at their middles. */
static inline rotation turn_of(int k, const regulator_real *beyond)
{
    const regulator_real x = harmonic[k] * beyond[fundamental_at(fundamental_of, k)], square = x * x;
    regulator_real even = cosine_series[SERIES_TERMS - 1], odd = sine_series[SERIES_TERMS - 1];
    UNROLLED for (int term = SERIES_TERMS - 2; term >= 0; term--) {
        even = even * square + cosine_series[term];
        odd = odd * square + sine_series[term];
    }
    const regulator_real cosine_less_1 = even * square, sine = x + x * square * odd;
    const regulator_real middle_cosine = 1 + middle_cosine_less_1[k];
    rotation turn;
    turn.cosine_less_1 = middle_cosine_less_1[k] + (middle_cosine * cosine_less_1 - middle_sine[k] * sine);
    turn.sine = middle_sine[k] + (middle_sine[k] * cosine_less_1 + middle_cosine * sine);
    return turn;
}
#endif
