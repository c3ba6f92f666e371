/* ---- The tables of the law for frequencies that drift ----
 *
 * Each drifting tone meets only its own entries of the tables, so the cost is linear in the number of tones. For that,
 * z is ordered [drifting xi; drifting eta; fixed eta; fixed xi; X], and zeta is a slice of it. The drifting part has a
 * copy of the tones for each output: first all their cosines, and then all their sines.
 */

enum {
    ERRORS = $errors, /* the outputs that eta stands for; xi stands for the others */
    COPY = 2 * REGULATOR_DRIFTING,
    FIRST_ETA = (REGULATOR_OUTPUTS - ERRORS) * COPY,
    FIRST_FIXED = REGULATOR_OUTPUTS * COPY,
    STATES = $states, /* entries of X */
    FIRST_STATE = REGULATOR_ORDER - STATES,
    FIXED = REGULATOR_FIXED, /* entries of the fixed tones and of X */
    POINTS = $points /* at which the tables are given, evenly spaced over each fundamental's range */
};

/* Unrolling the loops over a larger plant's states would cost more flash than its speed is worth. */
#if REGULATOR_FIXED * REGULATOR_OUTPUTS <= 8
#define UNROLLED_IF_SMALL UNROLLED
#else
#define UNROLLED_IF_SMALL
#endif

static const regulator_real ranges[REGULATOR_FUNDAMENTALS][2] = $ranges; /* rad/s */
static const regulator_real prediction[REGULATOR_OUTPUTS][FIXED] = $prediction;
static const regulator_real from_washout[REGULATOR_OUTPUTS] = $from_washout; /* on each drifting cosine of xi */
static const regulator_real state_change[STATES][STATES] = $state_change;
static const regulator_real from_input[STATES][REGULATOR_INPUTS] = $from_input;
static const regulator_real feedback[REGULATOR_INPUTS][STATES] = $feedback;
#ifdef HAS_ESTIMATOR
static const regulator_real residual_gain[FIXED][REGULATOR_OUTPUTS] = $residual_gain;
static const regulator_real whitening[REGULATOR_OUTPUTS][REGULATOR_OUTPUTS] = $whitening;
static const int32_t measurement_lifetime = $measurement_lifetime; /* periods */
#endif

/* A drifting entry's gain depends on its own fundamental. Every fundamental adds a share to the other entries'. */
static const regulator_real drifting_gain[POINTS][REGULATOR_OUTPUTS][FIRST_FIXED] = $drifting_gain;
static const regulator_real fixed_gain[REGULATOR_FUNDAMENTALS][POINTS][FIXED][REGULATOR_OUTPUTS] = $fixed_gain;
#ifdef HAS_FIXED_TONES

/* An entry of a fixed tone changes by these times itself and its partner. */
static const regulator_real fixed_turn[FIRST_STATE - FIRST_FIXED][2] = $fixed_turn;
static const uint16_t partner[FIRST_STATE - FIRST_FIXED] = $partner;
#endif
#ifdef HAS_WAVE

/* The effect of each entry of zeta on X, and the fundamental that it depends on. */
static const regulator_real from_hold[POINTS][REGULATOR_HOLD_SIZE][STATES] = $from_hold;
static const uint16_t fundamental_of_entry[REGULATOR_HOLD_SIZE] = $fundamental_of_entry;
static const uint16_t tone_of_drifting[REGULATOR_DRIFTING] = $tone_of_drifting;
#endif

#ifdef HAS_LIMIT
#include "limit.c"

#endif
static inline regulator_real dot(const regulator_real *a, const regulator_real *b, int count)
{
    regulator_real sum = a[0] * b[0];
    UNROLLED for (int i = 1; i < count; i++) sum += a[i] * b[i];
    return sum;
}

/* The same for a row of a fixed table, whose zeros the compiler then leaves out. */
static inline regulator_real row_times(const regulator_real *row, const regulator_real *b, int count)
{
    regulator_real sum = REAL(-0.0); /* adding to this changes nothing, and so costs nothing */
    UNROLLED for (int i = 0; i < count; i++) {
        if (row[i] != 0) sum += row[i] * b[i];
    }
    return sum;
}

/* Where a fundamental lies in the tables: the point below it, and the weights of that point and the next. */
typedef struct {
    int point;
    regulator_real lower, upper;
} table_place;

static table_place place_of(int f, regulator_real frequency)
{
    const regulator_real per_point = REAL(POINTS - 1) / (ranges[f][1] - ranges[f][0]);
    const regulator_real position = (clip(frequency, ranges[f][0], ranges[f][1]) - ranges[f][0]) * per_point;
    table_place place;
    place.point = POINTS > 2 ? (int)clip(position, 0, POINTS - 2) : 0;
    place.upper = position - REAL(place.point);
    place.lower = 1 - place.upper;
    return place;
}
