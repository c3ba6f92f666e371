#include "estimator.c"

/* ---- The control law for frequencies that drift ----
 *
 * An observer has the state z = [eta; xi; X]: the internal model, the washout and the plant. Each period:
 *
 *     zeta = eta,   innovation = y - prediction z
 *     each mode of eta and xi turns by its frequency, X moves by its own dynamics, and z gains gain innovation
 *     v_u = feedback X
 *     X gains from_input v_u + from_hold (the zeta that was sent - the former eta)
 *
 * The turns are exact, which makes regulation exact. gain and from_hold are interpolated. A second observer knows
 * nothing of the drifting modes, and its innovation is the residual that the frequencies are estimated from.
 */

enum {
    STATES = $states, /* entries of X */
    FIRST_STATE = REGULATOR_ORDER - STATES,
    POINTS = $points /* of all schedules together */
};

static const regulator_real prediction[REGULATOR_OUTPUTS][REGULATOR_ORDER] = $prediction;
static const regulator_real state_change[STATES][STATES] = $state_change;
static const regulator_real from_input[STATES][REGULATOR_INPUTS] = $from_input;
static const regulator_real feedback[REGULATOR_INPUTS][STATES] = $feedback;
static const regulator_real residual_gain[REGULATOR_ORDER][REGULATOR_OUTPUTS] = $residual_gain;
static const regulator_real whitening[REGULATOR_OUTPUTS][REGULATOR_OUTPUTS] = $whitening;

/* Entry 0 is a fixed share. Each fundamental adds one, from points that are evenly spaced over its range. */
static const int first_point[REGULATOR_FUNDAMENTALS + 1] = $first_point;
static const regulator_real gain_at[POINTS][REGULATOR_ORDER][REGULATOR_OUTPUTS] = $gain_at;
static const regulator_real from_hold_at[POINTS][STATES][REGULATOR_HOLD_SIZE] = $from_hold_at;

static const int32_t measurement_lifetime = $measurement_lifetime; /* periods */

#ifdef HAS_LIMIT
#include "limit.c"

#endif
static regulator_real dot(const regulator_real *a, const regulator_real *b, int count)
{
    regulator_real sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

/* The fixed share of a table, and the two points around each fundamental, with their weights. */
enum { TERMS = 1 + 2 * REGULATOR_FUNDAMENTALS };
typedef struct {
    int point;
    regulator_real weight;
} table_term;

static void tune(regulator_state *state, table_term *terms)
{
    terms[0].point = 0;
    terms[0].weight = 1;
    for (int f = 0; f < REGULATOR_FUNDAMENTALS; f++) {
        const int gaps = first_point[f + 1] - first_point[f] - 1;
        const regulator_real low = lock_plans[f].low, high = lock_plans[f].high;
        const regulator_real place = (state->fundamentals[f] - low) / (high - low) * REAL(gaps);
        const int below = (int)clip(place, 0, REAL(gaps - 1));
        terms[2 * f + 1].point = first_point[f] + below;
        terms[2 * f + 2].point = first_point[f] + below + 1;
        terms[2 * f + 2].weight = place - REAL(below);
        terms[2 * f + 1].weight = 1 - terms[2 * f + 2].weight;
    }
    for (int k = 0; k < REGULATOR_TONES; k++) {
        const int f = fundamental_of[k];
        state->wave.frequency[k] = f < 0 ? tone_frequency[k] : harmonic[k] * state->fundamentals[f];
    }
}

/* Give how both observers change in a period with no input and no innovation. */
static void free_change(const regulator_state *state, regulator_real change[2][REGULATOR_ORDER])
{
    memset(change, 0, 2 * sizeof change[0]);
    for (int k = 0, first = 0; k < REGULATOR_TONES; first += tone_frequency[k++] > 0 ? 2 : 1) {
        if (tone_frequency[k] == 0) continue;
        /* cos - 1 comes from the half angle, so that a small turn keeps its digits. */
        const regulator_real half = state->wave.frequency[k] * REGULATOR_PERIOD / 2, half_sine = MATH(sin)(half);
        const regulator_real cosine_less_1 = -2 * half_sine * half_sine, sine = 2 * half_sine * MATH(cos)(half);
        for (int o = 0; o < 2; o++) {
            for (int n = first; n < FIRST_STATE; n += FIRST_STATE / REGULATOR_OUTPUTS) { /* a copy for each output */
                change[o][n] = cosine_less_1 * state->z[o][n] + sine * state->z[o][n + 1];
                change[o][n + 1] = cosine_less_1 * state->z[o][n + 1] - sine * state->z[o][n];
            }
        }
    }
    for (int o = 0; o < 2; o++) {
        for (int n = 0; n < STATES; n++) {
            change[o][FIRST_STATE + n] = dot(state_change[n], state->z[o] + FIRST_STATE, STATES);
        }
    }
}

static void law_restart(regulator_state *state)
{
    memset(state->z, 0, sizeof state->z);
    memset(state->z_dropped, 0, sizeof state->z_dropped);
    memset(&state->estimator, 0, sizeof state->estimator);
    for (int f = 0; f < REGULATOR_FUNDAMENTALS; f++) {
        state->fundamentals[f] = state->estimator.lock[f].tuning = lock_plans[f].listed;
    }
    state->saturated = false;
}

#ifdef HAS_RATES
static void law_shift(regulator_state *state, const regulator_real *direction, regulator_real amount)
{
    for (int n = 0; n < REGULATOR_ORDER; n++) {
        state->z[0][n] += direction[n] * amount;
        state->z[1][n] += direction[n] * amount;
    }
}

#endif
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

/* Set this period's segment. With no y, act on the predicted one, and hold the estimates still. */
static void law_step(regulator_state *state, const regulator_real *y)
{
    regulator_real innovation[REGULATOR_OUTPUTS], residual[REGULATOR_OUTPUTS], change[2][REGULATOR_ORDER];
    regulator_real v_u[REGULATOR_INPUTS], surplus[REGULATOR_HOLD_SIZE], share = 1;
    table_term terms[TERMS];
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        const regulator_real predicted = dot(prediction[i], state->z[0], REGULATOR_ORDER);
        innovation[i] = y ? y[i] - predicted : 0;
        residual[i] = (y ? y[i] : predicted) - dot(prediction[i], state->z[1], REGULATOR_ORDER);
    }
    follow_frequencies(state, residual, !y);
    tune(state, terms);

    free_change(state, change);
    for (int n = 0; n < REGULATOR_ORDER; n++) {
        for (int t = 0; t < TERMS; t++) {
            change[0][n] += terms[t].weight * dot(gain_at[terms[t].point][n], innovation, REGULATOR_OUTPUTS);
        }
        change[1][n] += dot(residual_gain[n], residual, REGULATOR_OUTPUTS);
    }
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        v_u[i] = dot(feedback[i], state->z[0] + FIRST_STATE, STATES);
        v_u[i] += dot(feedback[i], change[0] + FIRST_STATE, STATES);
    }
    wave_set(&state->wave, v_u, state->z[0]);
#ifdef HAS_LIMIT
    state->saturated = enforce_limit(state, state->z[0], &share);
#endif

    for (int o = 1; o >= 0; o--) { /* the law's own observer comes last, since both need its former eta */
        for (int j = 0; j < REGULATOR_HOLD_SIZE; j++) surplus[j] = share * state->z[0][j] - state->z[o][j];
        for (int n = 0; n < STATES; n++) {
            regulator_real effect = dot(from_input[n], state->wave.offset, REGULATOR_INPUTS);
            for (int t = 0; t < TERMS; t++) {
                effect += terms[t].weight * dot(from_hold_at[terms[t].point][n], surplus, REGULATOR_HOLD_SIZE);
            }
            change[o][FIRST_STATE + n] += effect;
        }
        add_to_z(state->z[o], state->z_dropped[o], change[o]);
    }
}
