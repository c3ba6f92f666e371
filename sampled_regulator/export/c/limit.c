/* The largest |u| that the law may ask for. Friction and a dead zone take the rest of input_limit. */
static const regulator_real law_limit[REGULATOR_INPUTS] = $law_limit;

#ifdef HAS_WAVE
/* The limit is checked at a grid of instants in the period. Between two of them u can exceed both by bulge |zeta|. */
enum { GRID_POINTS = $grid_points };
static const regulator_real bulge[REGULATOR_INPUTS][REGULATOR_HOLD_SIZE] = $bulge;
#ifdef HAS_DRIFT
static const regulator_real grid_step = $grid_step; /* s */
#else

/* The cosine and sine of the angle by which each tone turns from one instant to the next. */
static const regulator_real grid_turn[REGULATOR_TONES][2] = $grid_turn;
#endif

/* No wave adds more than peak_gain |zeta| to |v_u|, so most periods need no look at the grid. */
static const regulator_real peak_gain[REGULATOR_INPUTS][REGULATOR_HOLD_SIZE] = $peak_gain;

static bool may_exceed_limit(const regulator_wave *wave, const regulator_real *zeta)
{
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        regulator_real most = MATH(fabs)(wave->offset[i]);
        for (int j = 0; j < REGULATOR_HOLD_SIZE; j++) most += peak_gain[i][j] * MATH(fabs)(zeta[j]);
        if (most > law_limit[i]) return true;
    }
    return false;
}

/* Find the least and the most that the tones add to input i within the period. */
static void wave_range(
    const regulator_wave *wave, const regulator_real *zeta, int i, regulator_real *bottom, regulator_real *top)
{
    regulator_real now[REGULATOR_TONES], ahead[REGULATOR_TONES]; /* each tone now, and a quarter turn later */
    regulator_real low = REAL(INFINITY), high = -REAL(INFINITY), between = 0;
#ifdef HAS_DRIFT
    regulator_real grid_turn[REGULATOR_TONES][2];
    for (int k = 0; k < REGULATOR_TONES; k++) {
        grid_turn[k][0] = MATH(cos)(wave->frequency[k] * grid_step);
        grid_turn[k][1] = MATH(sin)(wave->frequency[k] * grid_step);
    }
#endif
    memcpy(now, wave->cosine[i], sizeof now);
    memcpy(ahead, wave->sine[i], sizeof ahead);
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
    for (int j = 0; j < REGULATOR_HOLD_SIZE; j++) between += bulge[i][j] * MATH(fabs)(zeta[j]);
    *bottom = low - between;
    *top = high + between;
}

/* If the wave of `zeta` would take u past the limit, shift v_u by `cut`, and return true. If its swing alone is too
 * wide, keep only a `share` of it. */
static bool enforce_limit(regulator_state *state, const regulator_real *zeta, regulator_real *share)
{
    regulator_wave *const wave = &state->wave;
    regulator_real bottom[REGULATOR_INPUTS], top[REGULATOR_INPUTS], excess = 1;
    bool fits = true;
    if (!may_exceed_limit(wave, zeta)) return false;
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        wave_range(wave, zeta, i, &bottom[i], &top[i]);
        fits = fits && wave->offset[i] + top[i] <= law_limit[i] && wave->offset[i] + bottom[i] >= -law_limit[i];
        excess = larger(excess, (top[i] - bottom[i]) / (2 * law_limit[i]));
    }
    if (fits) return false;
    *share = 1 / excess;
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        const regulator_real wanted = wave->offset[i];
        wave->offset[i] = clip(wanted, -law_limit[i] - *share * bottom[i], law_limit[i] - *share * top[i]);
        state->cut[i] = wave->offset[i] - wanted;
        for (int k = 0; k < REGULATOR_TONES; k++) {
            wave->cosine[i][k] *= *share;
            wave->sine[i][k] *= *share;
        }
    }
    return true;
}
#else
/* If u would pass the limit, shift v_u by `cut`, and return true. A single value has no swing, so `share` stays. */
static bool enforce_limit(regulator_state *state, const regulator_real *zeta, regulator_real *share)
{
    regulator_wave *const wave = &state->wave;
    bool fits = true;
    (void)zeta, (void)share;
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        fits = fits && MATH(fabs)(wave->offset[i] + wave->tones[i]) <= law_limit[i];
    }
    if (fits) return false;
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        const regulator_real wanted = wave->offset[i];
        wave->offset[i] = clip(wanted, -law_limit[i] - wave->tones[i], law_limit[i] - wave->tones[i]);
        state->cut[i] = wave->offset[i] - wanted;
    }
    return true;
}
#endif
