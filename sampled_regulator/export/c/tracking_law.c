#include "turns.c"

#ifdef HAS_ESTIMATOR
#include "estimator.c"

#endif
#include "tracking_tables.c"

/* ---- The control law for frequencies that drift ----
 *
 * An observer has the state z: the internal model eta, the washout xi and the plant X. Each period:
 *
 *     zeta = eta,   innovation = y - prediction z
 *     each mode of eta and xi turns by its frequency, X moves by its own dynamics, and z gains gain innovation
 *     v_u = feedback X
 *     X gains from_input v_u + from_hold (the zeta that was sent - the former eta)
 *
 * The turns are exact, which makes regulation exact. gain and from_hold are interpolated. A second observer knows
 * nothing of the drifting modes, and its innovation is the residual that the frequencies are estimated from.
 */

#ifdef HAS_MONITOR
static const regulator_real *innovation_of(const regulator_state *state) { return state->innovation; }

#endif
static void law_restart(regulator_state *state)
{
    memset(state->z, 0, sizeof state->z);
    memset(state->z_dropped, 0, sizeof state->z_dropped);
#ifdef HAS_ESTIMATOR
    memset(&state->estimator, 0, sizeof state->estimator);
    for (int f = 0; f < REGULATOR_FUNDAMENTALS; f++) {
        state->fundamentals[f] = state->estimator.lock[f].tuning = lock_plans[f].listed;
    }
#else
    state->fundamentals[0] = state->weight = 0;
#endif
#ifdef HAS_WAVE
    memcpy(state->wave.frequency, tone_frequency, sizeof tone_frequency);
#endif
    state->saturated = false;
}

#ifdef HAS_RATES
static void law_shift(regulator_state *state, const regulator_real *direction, regulator_real amount)
{
    for (int n = 0; n < REGULATOR_ORDER; n++) {
        for (int o = 0; o < REGULATOR_OBSERVERS; o++) state->z[o][n] += direction[n] * amount;
    }
}

#endif
#ifdef HAS_ESTIMATOR
static void follow_frequencies(regulator_state *state, const regulator_real *residual, bool is_lost)
{
    regulator_real errors[REGULATOR_OUTPUTS];
    const bool may_move = !is_lost && !state->saturated && state->measured_for == 0;
    if (state->measured_for > 0) {
        state->measured_for--;
        for (int f = 0; f < REGULATOR_FUNDAMENTALS; f++) {
            state->estimator.lock[f].tuning = state->measured[f];
            state->estimator.lock[f].lag = 0;
        }
    }
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) errors[i] = dot(whitening[i], residual, REGULATOR_OUTPUTS);
    estimate(&state->estimator, errors, may_move, state->fundamentals);
}

#endif
/* Give how the fixed tones and X of the observer `z` change in a period with no input and no innovation. */
static inline void free_change(const regulator_real *z, regulator_real *change)
{
#ifdef HAS_FIXED_TONES
    for (int n = 0; n < FIRST_STATE - FIRST_FIXED; n++) {
        change[n] = fixed_turn[n][0] * z[FIRST_FIXED + n] + fixed_turn[n][1] * z[partner[n]];
    }
#endif
    UNROLLED_IF_SMALL for (int n = 0; n < STATES; n++) {
        change[FIXED - STATES + n] = row_times(state_change[n], z + FIRST_STATE, STATES);
    }
}

/* Add to `change` of X what the segment that was sent does, beyond the zeta that observer o expected. */
static inline void add_segment(
    const regulator_state *state, int o, const table_place *places, regulator_real share, regulator_real *change)
{
    const regulator_real *const zeta = state->z[0] + FIRST_ETA, *const expected = state->z[o] + FIRST_ETA;
    regulator_real u[REGULATOR_INPUTS];
    memcpy(u, state->wave.offset, sizeof u);
#ifdef HAS_WAVE
    for (int j = 0; j < REGULATOR_HOLD_SIZE && (o == 1 || share != 1); j++) {
        const table_place place = places[fundamental_at(fundamental_of_entry, j)];
        const regulator_real surplus = share * zeta[j] - expected[j];
        const regulator_real lower = place.lower * surplus, upper = place.upper * surplus;
        UNROLLED_IF_SMALL for (int n = 0; n < STATES; n++) {
            change[n] += lower * from_hold[place.point][j][n] + upper * from_hold[place.point + 1][j][n];
        }
    }
#else
    (void)places, (void)zeta; /* with one value of u in a period, the tones act as v_u does */
    for (int i = 0; i < REGULATOR_INPUTS && (o == 1 || share != 1); i++) {
        u[i] += state->wave.tones[i];
        UNROLLED for (int j = 0; j < PLAYED; j++) { /* observer 1 has only the fixed tones */
            if (o == 0 || played[j] >= ERRORS * COPY) u[i] -= to_input[i][j] * expected[played[j]];
        }
    }
#endif
    UNROLLED_IF_SMALL for (int n = 0; n < STATES; n++) change[n] += row_times(from_input[n], u, REGULATOR_INPUTS);
}

/* Turn the drifting tones of the law's observer, and correct them by the innovation. They keep moving, so their
 * rounding errors average out, and need no compensated sum. */
static void advance_drifting(regulator_state *state, const table_place *places)
{
    regulator_real beyond[REGULATOR_FUNDAMENTALS], innovation[REGULATOR_OUTPUTS];
    memcpy(innovation, state->innovation, sizeof innovation);
    for (int f = 0; f < REGULATOR_FUNDAMENTALS; f++) {
        beyond[f] = (state->fundamentals[f] - middle[f]) * REGULATOR_PERIOD;
    }
    for (int k = 0; k < REGULATOR_DRIFTING; k++) {
        const rotation turn = turn_of(k, beyond);
        const table_place *const place = &places[fundamental_at(fundamental_of, k)];
        const int point = place->point;
        UNROLLED for (int copy = 0; copy < REGULATOR_OUTPUTS; copy++) {
            const int c = copy * COPY + k, s = c + REGULATOR_DRIFTING;
            regulator_real cosine_change = turn.cosine_less_1 * state->z[0][c] + turn.sine * state->z[0][s];
            regulator_real sine_change = turn.cosine_less_1 * state->z[0][s] - turn.sine * state->z[0][c];
            UNROLLED for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
                const regulator_real lower = place->lower * innovation[i], upper = place->upper * innovation[i];
                cosine_change += lower * drifting_gain[point][i][c] + upper * drifting_gain[point + 1][i][c];
                sine_change += lower * drifting_gain[point][i][s] + upper * drifting_gain[point + 1][i][s];
            }
            state->z[0][c] += cosine_change;
            state->z[0][s] += sine_change;
        }
    }
}

/* Set the wave from v_u and eta, within the input limit. Return the share of eta that it plays. */
static regulator_real set_segment(regulator_state *state, regulator_real *v_u)
{
    regulator_real share = 1;
#ifdef HAS_ORDERS
    regulator_real zeta[REGULATOR_HOLD_SIZE];
    for (int j = 0; j < REGULATOR_HOLD_SIZE; j++) zeta[j] = state->weight * state->z[0][FIRST_ETA + j];
    for (int i = 0; i < REGULATOR_INPUTS; i++) v_u[i] *= state->weight;
#else
    const regulator_real *const zeta = state->z[0] + FIRST_ETA;
#endif
#ifdef HAS_WAVE
    for (int k = 0; k < REGULATOR_DRIFTING; k++) {
        const regulator_real fundamental = state->fundamentals[fundamental_at(fundamental_of, k)];
        state->wave.frequency[tone_of_drifting[k]] = harmonic[k] * fundamental;
    }
#endif
    wave_set(&state->wave, v_u, zeta);
#ifdef HAS_LIMIT
    state->saturated = enforce_limit(state, zeta, &share);
#endif
#ifdef HAS_POWER
    wave_measure(&state->wave, zeta, share);
#endif
#ifdef HAS_ORDERS
    share *= state->weight;
#endif
    return share;
}

/* Set this period's segment. With no y, act on the predicted one, and hold the estimates still. */
static void law_step(regulator_state *state, const regulator_real *y)
{
    regulator_real predicted[REGULATOR_OUTPUTS], change[REGULATOR_OBSERVERS][FIXED], v_u[REGULATOR_INPUTS];
    regulator_real *const innovation = state->innovation;
    table_place places[REGULATOR_FUNDAMENTALS];
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        predicted[i] = row_times(prediction[i], state->z[0] + FIRST_FIXED, FIXED);
        for (int k = 0; k < REGULATOR_DRIFTING && i >= ERRORS; k++) {
            predicted[i] += from_washout[i] * state->z[0][(i - ERRORS) * COPY + k];
        }
        innovation[i] = y ? y[i] - predicted[i] : 0;
    }
#ifdef HAS_ESTIMATOR
    regulator_real residual[REGULATOR_OUTPUTS];
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        residual[i] = (y ? y[i] : predicted[i]) - row_times(prediction[i], state->z[1] + FIRST_FIXED, FIXED);
    }
    follow_frequencies(state, residual, !y);
    free_change(state->z[1], change[1]);
    UNROLLED_IF_SMALL for (int n = 0; n < FIXED; n++) {
        change[1][n] += row_times(residual_gain[n], residual, REGULATOR_OUTPUTS);
    }
#endif
    free_change(state->z[0], change[0]);
    for (int f = 0; f < REGULATOR_FUNDAMENTALS; f++) {
        const table_place place = places[f] = place_of(f, state->fundamentals[f]);
        UNROLLED_IF_SMALL for (int n = 0; n < FIXED; n++) {
            change[0][n] += place.lower * dot(fixed_gain[f][place.point][n], innovation, REGULATOR_OUTPUTS) +
                            place.upper * dot(fixed_gain[f][place.point + 1][n], innovation, REGULATOR_OUTPUTS);
        }
    }
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        v_u[i] = row_times(feedback[i], state->z[0] + FIRST_STATE, STATES);
        v_u[i] += row_times(feedback[i], change[0] + FIXED - STATES, STATES);
    }
    const regulator_real share = set_segment(state, v_u);
    UNROLLED for (int o = 0; o < REGULATOR_OBSERVERS; o++) {
        add_segment(state, o, places, share, change[o] + FIXED - STATES);
    }
    advance_drifting(state, places);
    UNROLLED_IF_SMALL for (int n = 0; n < FIXED; n++) {
        UNROLLED for (int o = 0; o < REGULATOR_OBSERVERS; o++) {
            accumulate(&state->z[o][FIRST_FIXED + n], &state->z_dropped[o][n], change[o][n]);
        }
    }
}
