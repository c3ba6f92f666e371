/* ---- The hold: u = v_u + L expm(F t) zeta ---- */

/* The largest |u|. */
static const regulator_real input_limit[REGULATOR_INPUTS] = $input_limit;

static void limit_input(regulator_real *u)
{
    for (int i = 0; i < REGULATOR_INPUTS; i++) u[i] = clip(u[i], -input_limit[i], input_limit[i]);
}

#ifdef HAS_STEPS
static const regulator_real step_length = $step; /* s; u changes only at whole steps */

/* Return the step that `elapsed` lies in. A time that rounding left just short of a step counts as that step. */
static regulator_real step_at(regulator_real elapsed)
{
    const regulator_real step = MATH(floor)((elapsed * (1 + 4 * REAL_EPSILON) + $clock_tick) / step_length);
#ifdef HAS_LAST_STEP
    return smaller(step, REGULATOR_SUBSTEPS - 1); /* the last one lasts until the next sample */
#else
    return step;
#endif
}

#endif
#ifdef HAS_POWER
/* The two entries of zeta for each sinusoid, and what the sum of their squares adds to the squared amplitude of u. */
enum { PAIRS = $pair_count };
static const uint16_t pairs[PAIRS][2] = $pairs;
static const regulator_real to_power[REGULATOR_INPUTS][PAIRS] = $to_power;

static void wave_measure(regulator_wave *wave, const regulator_real *zeta, regulator_real share)
{
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        regulator_real sum = 0;
        UNROLLED for (int j = 0; j < PAIRS; j++) {
            const regulator_real cosine = zeta[pairs[j][0]], sine = zeta[pairs[j][1]];
            sum += to_power[i][j] * (cosine * cosine + sine * sine);
        }
        wave->power[i] = share * share * sum;
    }
}

#endif
#ifdef HAS_WAVE
/* Each tone's listed frequency in rad/s, and the tone to which each entry of zeta belongs. */
static const regulator_real tone_frequency[REGULATOR_TONES] = $tone_frequency;
static const uint16_t tone_of[REGULATOR_HOLD_SIZE] = $tone_of;

/* What each entry of zeta adds to its tone's cosine (L) and sine (L sign(F)). */
static const regulator_real to_cosine[REGULATOR_INPUTS][REGULATOR_HOLD_SIZE] = $to_cosine;
static const regulator_real to_sine[REGULATOR_INPUTS][REGULATOR_HOLD_SIZE] = $to_sine;

static void wave_set(regulator_wave *wave, const regulator_real *v_u, const regulator_real *zeta)
{
    memset(wave->cosine, 0, sizeof wave->cosine);
    memset(wave->sine, 0, sizeof wave->sine);
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        wave->offset[i] = v_u[i];
        for (int j = 0; j < REGULATOR_HOLD_SIZE; j++) {
            wave->cosine[i][tone_of[j]] += to_cosine[i][j] * zeta[j];
            wave->sine[i][tone_of[j]] += to_sine[i][j] * zeta[j];
        }
    }
}

/* Give u, `elapsed` seconds into the segment. Return false if it is not finite. */
static bool wave_play(const regulator_wave *wave, regulator_real elapsed, regulator_real *u)
{
#ifdef HAS_STEPS
    elapsed = step_at(elapsed) * step_length;
#endif
    for (int i = 0; i < REGULATOR_INPUTS; i++) u[i] = wave->offset[i];
    for (int k = 0; k < REGULATOR_TONES; k++) {
#ifdef HAS_DRIFT
        const regulator_real angle = wave->frequency[k] * elapsed;
#else
        const regulator_real angle = tone_frequency[k] * elapsed;
#endif
        regulator_real cosine = 1, sine = 0; /* this spares the tick that also has the sample to compute */
        if (angle != 0) cosine = MATH(cos)(angle), sine = MATH(sin)(angle);
        for (int i = 0; i < REGULATOR_INPUTS; i++) u[i] += wave->cosine[i][k] * cosine + wave->sine[i][k] * sine;
    }
    return all_finite(u, REGULATOR_INPUTS);
}
#else
/* The entries of zeta that show in u, and their columns of L. */
enum { PLAYED = $played_count };
static const uint16_t played[PLAYED] = $played;
static const regulator_real to_input[REGULATOR_INPUTS][PLAYED] = $to_input;

static void wave_set(regulator_wave *wave, const regulator_real *v_u, const regulator_real *zeta)
{
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        regulator_real sum = 0;
        UNROLLED for (int j = 0; j < PLAYED; j++) sum += to_input[i][j] * zeta[played[j]];
        wave->offset[i] = v_u[i];
        wave->tones[i] = sum;
    }
}

/* Give u. Return false if it is not finite. */
static bool wave_play(const regulator_wave *wave, regulator_real elapsed, regulator_real *u)
{
    (void)elapsed;
    for (int i = 0; i < REGULATOR_INPUTS; i++) u[i] = wave->offset[i] + wave->tones[i];
    return all_finite(u, REGULATOR_INPUTS);
}
#endif
