/* The largest |u| that the law may ask for. Friction and a dead zone take the rest of input_limit. */
static const regulator_real law_limit[REGULATOR_INPUTS] = $law_limit;

/* The limit is checked at a grid of instants in the period. From one to the next, each tone turns by
 * the angle with this cosine and sine. Between two of them u can exceed both by bulge |zeta|. */
enum { GRID_POINTS = $grid_points };
static const regulator_real grid_turn[REGULATOR_TONES][2] = $grid_turn;
static const regulator_real bulge[REGULATOR_INPUTS][REGULATOR_HOLD_SIZE] = $bulge;

/* How z changes when the limit changes the segment [v_u; zeta]. */
static const regulator_real anti_windup[REGULATOR_INPUTS + REGULATOR_HOLD_SIZE][REGULATOR_ORDER] = $anti_windup;

/* No wave adds more than reach |zeta| to |v_u|, so most periods need no look at the grid. */
static const regulator_real reach[REGULATOR_INPUTS][REGULATOR_HOLD_SIZE] = $reach;

static bool may_exceed_limit(const regulator_state *state)
{
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        regulator_real most = MATH(fabs)(state->wave.offset[i]);
        for (int j = 0; j < REGULATOR_HOLD_SIZE; j++) most += reach[i][j] * MATH(fabs)(state->zeta[j]);
        if (most > law_limit[i]) return true;
    }
    return false;
}

/* Find the least and the most that the tones add to input i within the period. */
static void wave_range(const regulator_state *state, int i, regulator_real *bottom, regulator_real *top)
{
    regulator_real now[REGULATOR_TONES], ahead[REGULATOR_TONES]; /* each tone now, and a quarter turn later */
    regulator_real low = REAL(INFINITY), high = -REAL(INFINITY), between = 0;
    memcpy(now, state->wave.cosine[i], sizeof now);
    memcpy(ahead, state->wave.sine[i], sizeof ahead);
    for (int point = 0; point < GRID_POINTS; point++) {
        regulator_real sum = 0;
        for (int k = 0; k < REGULATOR_TONES; k++) {
            const regulator_real value = now[k];
            sum += value;
            now[k] = value * grid_turn[k][0] + ahead[k] * grid_turn[k][1];
            ahead[k] = ahead[k] * grid_turn[k][0] - value * grid_turn[k][1];
        }
        low = smaller(low, sum);
        high = larger(high, sum);
    }
    for (int j = 0; j < REGULATOR_HOLD_SIZE; j++) between += bulge[i][j] * MATH(fabs)(state->zeta[j]);
    *bottom = low - between;
    *top = high + between;
}

/* If u would pass its limit, shift v_u, shrink zeta if its swing alone is too wide, and return true.
 * The estimator is told through `z_change`, so that the internal model does not wind up. */
static bool enforce_limit(regulator_state *state, regulator_real *z_change)
{
    regulator_real bottom[REGULATOR_INPUTS], top[REGULATOR_INPUTS], v_u[REGULATOR_INPUTS], excess = 1;
    bool fits = true;
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        wave_range(state, i, &bottom[i], &top[i]);
        v_u[i] = state->wave.offset[i];
        fits = fits && v_u[i] + top[i] <= law_limit[i] && v_u[i] + bottom[i] >= -law_limit[i];
        excess = larger(excess, (top[i] - bottom[i]) / (2 * law_limit[i]));
    }
    if (fits) return false;
    const regulator_real share = 1 / excess;
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        v_u[i] = clip(v_u[i], -law_limit[i] - share * bottom[i], law_limit[i] - share * top[i]);
        state->cut[i] = v_u[i] - state->wave.offset[i];
        for (int n = 0; n < REGULATOR_ORDER; n++) z_change[n] += anti_windup[i][n] * state->cut[i];
    }
    for (int j = 0; j < REGULATOR_HOLD_SIZE; j++) {
        const regulator_real cut = (share - 1) * state->zeta[j];
        state->zeta[j] *= share;
        for (int n = 0; n < REGULATOR_ORDER; n++) z_change[n] += anti_windup[REGULATOR_INPUTS + j][n] * cut;
    }
    wave_set(&state->wave, v_u, state->zeta);
    return true;
}
