/* ---- The control law ----
 *
 *     innovation = y - prediction z
 *     [change of z; v_u; next zeta] = law [z; innovation]
 *
 * This form suits float. The table holds the change of z, so poles near 1 keep their digits. Large gains
 * multiply only the innovation, which tends to zero.
 */

enum {
    LAW_COLUMNS = REGULATOR_ORDER + REGULATOR_OUTPUTS,
    LAW_ROWS = $law_rows, /* padded with zeros to a multiple of 4, for SIMD */
    ROW_OF_V_U = REGULATOR_ORDER,
    ROW_OF_ZETA = REGULATOR_ORDER + REGULATOR_INPUTS
};

/* The entries of z on which the predicted y depends, and its weight on each. */
enum { PREDICTORS = $predictors };
static const uint16_t predictor[PREDICTORS] = $predictor;
static const regulator_real prediction[REGULATOR_OUTPUTS][PREDICTORS] = $prediction;

#ifdef HAS_SPARSE_LAW
/* With many tones most of the law is zero, since each meets only itself and the plant. These are the other entries, row
 * by row, so the cost is linear in the number of tones. */
static const regulator_real law_entry[] = $law_entry;
static const uint16_t law_column[] = $law_column;
static const uint16_t entries_in_row[LAW_ROWS] = $entries_in_row;

static void multiply_by_law(const regulator_real *operand, regulator_real *result)
{
    for (int i = 0, n = 0; i < LAW_ROWS; i++) {
        regulator_real sum = 0;
        for (const int end = n + entries_in_row[i]; n < end; n++) sum += law_entry[n] * operand[law_column[n]];
        result[i] = sum;
    }
}
#else
static const regulator_real law_by_column[LAW_COLUMNS][LAW_ROWS] = $law_by_column;

/* Column by column, which compilers turn into SIMD where there is any. */
static void multiply_by_law(const regulator_real *operand, regulator_real *result)
{
    regulator_real sum[LAW_ROWS] = {0};
    for (int j = 0; j < LAW_COLUMNS; j++) {
        UNROLLED_WITHOUT_SIMD for (int i = 0; i < LAW_ROWS; i++) sum[i] += law_by_column[j][i] * operand[j];
    }
    memcpy(result, sum, sizeof sum);
}
#endif

#ifdef HAS_LIMIT
#include "limit.c"

/* How z changes when the limit changes the segment [v_u; zeta]. */
static const regulator_real anti_windup[REGULATOR_INPUTS + REGULATOR_HOLD_SIZE][REGULATOR_ORDER] = $anti_windup;

/* Tell the estimator what the limit changed, so that the internal model does not wind up. */
static void prevent_windup(const regulator_state *state, regulator_real share, regulator_real *z_change)
{
    for (int j = 0; j < REGULATOR_INPUTS + REGULATOR_HOLD_SIZE; j++) {
        const regulator_real cut =
            j < REGULATOR_INPUTS ? state->cut[j] : (share - 1) * state->zeta[j - REGULATOR_INPUTS];
        for (int n = 0; n < REGULATOR_ORDER; n++) z_change[n] += anti_windup[j][n] * cut;
    }
}

#endif
#ifdef HAS_MONITOR
static const regulator_real *innovation_of(const regulator_state *state) { return state->z + REGULATOR_ORDER; }

#endif
static void law_restart(regulator_state *state)
{
    memset(state->z, 0, sizeof state->z);
    memset(state->z_dropped, 0, sizeof state->z_dropped);
    memset(state->zeta, 0, sizeof state->zeta);
    state->saturated = false;
}

#ifdef HAS_RATES
static void law_shift(regulator_state *state, const regulator_real *direction, regulator_real amount)
{
    for (int n = 0; n < REGULATOR_ORDER; n++) state->z[n] += direction[n] * amount;
}

#endif
/* Set this period's segment. With no y, act on the predicted one. */
static void law_step(regulator_state *state, const regulator_real *y)
{
    regulator_real *const innovation = state->z + REGULATOR_ORDER;
    regulator_real result[LAW_ROWS];
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        regulator_real predicted = 0;
        for (int j = 0; j < PREDICTORS; j++) predicted += prediction[i][j] * state->z[predictor[j]];
        innovation[i] = y ? y[i] - predicted : 0;
    }
    multiply_by_law(state->z, result);
    wave_set(&state->wave, result + ROW_OF_V_U, state->zeta);
#ifdef HAS_LIMIT
    regulator_real share = 1;
    state->saturated = enforce_limit(state, state->zeta, &share);
    if (state->saturated) prevent_windup(state, share, result);
#endif
#ifdef HAS_POWER
#ifdef HAS_LIMIT
    wave_measure(&state->wave, state->zeta, share);
#else
    wave_measure(&state->wave, state->zeta, 1);
#endif
#endif
    for (int n = 0; n < REGULATOR_ORDER; n++) accumulate(&state->z[n], &state->z_dropped[n], result[n]);
    memcpy(state->zeta, result + ROW_OF_ZETA, sizeof state->zeta);
}
