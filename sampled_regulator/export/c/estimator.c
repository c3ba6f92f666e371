/* ---- The frequency estimator: a bank of resonators, and a frequency-locked loop for each fundamental ----
 *
 * A resonator's phasor turns at the frequency of the tone that drives it. The loop moves the estimate by the angle
 * that each sample adds to the phasor, so its speed depends on neither amplitude nor units.
 */

static const regulator_real inverse_harmonic[REGULATOR_DRIFTING] = $inverse_harmonic;

typedef struct {
    regulator_real listed, low, high; /* rad/s */
    regulator_real gain;              /* of the resonators, per period */
    regulator_real tuning_gain;       /* rad/s that the tuning moves for each radian added to the phasors */
    regulator_real smoothing;         /* the weight of a new sample in the running means */
    regulator_real max_lag;           /* rad/s */
    regulator_real tone_threshold;    /* the phasors' power, over the error's, above which there is a tone */
    regulator_real tones;             /* how many harmonics it has */
    regulator_real step_allowance;    /* the error, over the tone, that a step in frequency can explain */
} lock_plan;

static const lock_plan lock_plans[REGULATOR_FUNDAMENTALS] = $lock_plans;
static const int32_t hold_periods[REGULATOR_FUNDAMENTALS] = $hold_periods;

static const regulator_real separation = $separation; /* the least distance between two estimates, in rad/s */
static const regulator_real offset_gain = $offset_gain; /* of the high-pass filter */
static const regulator_real push_threshold = $push_threshold; /* an error this many times its rms is a push */
static const regulator_real detuning_threshold = $detuning_threshold; /* the same for the squared detuning */
static const regulator_real apart = $apart; /* `separation`, less room for rounding */
static const int32_t swap_after = $swap_after; /* holds for which two loops may collide before they swap */

/* Move fundamentals into their ranges, in order and `separation` apart. */
static void make_admissible(regulator_real *values)
{
    regulator_real least = -REAL(INFINITY), most = REAL(INFINITY);
    for (int f = 1; f < REGULATOR_FUNDAMENTALS && separation > 0; f++) {
        const regulator_real overlap = larger(values[f - 1] + separation - values[f], 0) / 2;
        values[f - 1] -= overlap;
        values[f] += overlap;
    }
    for (int f = 0; f < REGULATOR_FUNDAMENTALS; f++) {
        values[f] = larger(larger(lock_plans[f].low, values[f]), least); /* in this order, NaN gives `low` */
        least = values[f] + separation;
    }
    for (int f = REGULATOR_FUNDAMENTALS - 1; f >= 0; f--) {
        values[f] = smaller(smaller(values[f], lock_plans[f].high), most);
        most = values[f] - separation;
    }
}

/* 0 up to `threshold`, rising to 1 at twice that. */
static regulator_real confidence(regulator_real value, regulator_real threshold)
{
    if (!(value > threshold)) return 0;
    return value >= 2 * threshold ? 1 : value / threshold - 1;
}

/* Sums over the phasors of one fundamental, which are all that its loop needs of them. */
typedef struct {
    regulator_real real[REGULATOR_OUTPUTS], imaginary[REGULATOR_OUTPUTS];
    regulator_real turning[REGULATOR_OUTPUTS]; /* the imaginary parts, each over its harmonic's order */
    regulator_real power;
} phasor_sums;

static void sum_phasors(const regulator_estimator *estimator, phasor_sums *sums)
{
    memset(sums, 0, REGULATOR_FUNDAMENTALS * sizeof *sums);
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        UNROLLED for (int k = 0; k < REGULATOR_DRIFTING; k++) {
            const regulator_real real = estimator->phasor[i][0][k], imaginary = estimator->phasor[i][1][k];
            phasor_sums *const own = &sums[fundamental_at(fundamental_of, k)];
            own->real[i] += real;
            own->imaginary[i] += imaginary;
            own->turning[i] += imaginary * inverse_harmonic[k];
            own->power += real * real + imaginary * imaginary;
        }
    }
}

/* Give the angle that the errors add to the phasors of fundamental f. Return how sure it is, from 0 to 1, that these
 * follow a tone. */
static regulator_real listen_to_tone(
    regulator_lock *lock, int f, const phasor_sums *sums, const regulator_real *errors, regulator_real *angle)
{
    const lock_plan *const plan = &lock_plans[f];
    regulator_real tone = sums->power;                  /* midway through the correction */
    regulator_real square = 0, turning = 0, across = 0; /* across is the error's part across the phasors */
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        const regulator_real correction = plan->gain * errors[i];
        square += errors[i] * errors[i];
        tone += correction * (sums->real[i] + plan->tones / 2 * correction);
        across -= errors[i] * sums->imaginary[i];
        turning -= errors[i] * sums->turning[i];
    }
    if (!(tone > 0 && isfinite(tone))) {
        lock->tone_power = lock->noise_power = lock->detuning = *angle = 0;
        lock->holding = 0;
        return 0;
    }
    const regulator_real amplitude = MATH(sqrt)(tone);
    lock->tone_power = tone;
    *angle = plan->gain * turning / tone;
    if (lock->holding > 0) lock->holding--;
    if (MATH(sqrt)(square) > push_threshold * MATH(sqrt)(lock->noise_power) + plan->step_allowance * amplitude) {
        lock->holding = hold_periods[f];
    }
    if (lock->holding > 0) { /* the phasors count as noise meanwhile, so a tone must outlast the push's ringing */
        lock->noise_power += plan->smoothing * (square + tone / (2 * plan->tone_threshold) - lock->noise_power);
        lock->detuning = 0;
        return 0;
    }
    lock->noise_power += plan->smoothing * (square - lock->noise_power);
    lock->detuning += plan->smoothing * (across / amplitude - lock->detuning);
    const regulator_real far_off = 4 * lock->detuning * lock->detuning;
    return larger(confidence(tone, plan->tone_threshold * lock->noise_power),
                  confidence(far_off, detuning_threshold * plan->smoothing * lock->noise_power));
}

/* Keep neighbours `separation` apart. The loop with the weaker tone gives way. If they go on colliding, it takes over
 * its neighbour's tone, and the neighbour starts again from the far end of its own range. */
static void part_neighbours(regulator_lock *lock, regulator_real *tunings)
{
    for (int lower = 0, upper = 1; upper < REGULATOR_FUNDAMENTALS && separation > 0; lower++, upper++) {
        if (tunings[upper] + smaller(lock[upper].lag, 0) - tunings[lower] - larger(lock[lower].lag, 0) >= apart) {
            if (lock[lower].collisions > 0) lock[lower].collisions--;
            continue;
        }
        const int strong = lock[lower].tone_power > lock[upper].tone_power ? lower : upper;
        const int weak = lower + upper - strong;
        const regulator_real side = strong == lower ? 1 : -1;
        tunings[weak] = tunings[strong] + side * (separation + larger(side * lock[strong].lag, 0));
        lock[weak].lag = 0;
        if (++lock[lower].collisions > swap_after * hold_periods[weak]) {
            tunings[weak] = tunings[strong];
            tunings[strong] = strong == lower ? lock_plans[strong].low : lock_plans[strong].high;
            lock[lower].collisions = 0;
        }
    }
}

/* Correct the phasors by the errors, and turn them on to the next sample. */
static void advance_phasors(regulator_estimator *estimator, const regulator_real *errors)
{
    regulator_real beyond[REGULATOR_FUNDAMENTALS];
    for (int f = 0; f < REGULATOR_FUNDAMENTALS; f++) {
        beyond[f] = (estimator->lock[f].tuning - middle[f]) * REGULATOR_PERIOD;
    }
    for (int k = 0; k < REGULATOR_DRIFTING; k++) {
        const rotation turn = turn_of(k, beyond);
        const regulator_real cosine = 1 + turn.cosine_less_1, gain = lock_plans[fundamental_at(fundamental_of, k)].gain;
        UNROLLED for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
            const regulator_real real = estimator->phasor[i][0][k] + gain * errors[i];
            const regulator_real imaginary = estimator->phasor[i][1][k];
            estimator->phasor[i][0][k] = cosine * real - turn.sine * imaginary;
            estimator->phasor[i][1][k] = turn.sine * real + cosine * imaginary;
        }
    }
}

/* Take one sample of the whitened residual, which is overwritten, and give the estimates. */
static void estimate(
    regulator_estimator *estimator, regulator_real *errors, bool may_move, regulator_real *fundamentals)
{
    phasor_sums sums[REGULATOR_FUNDAMENTALS];
    sum_phasors(estimator, sums);
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        errors[i] -= estimator->offset[i];
        estimator->offset[i] += offset_gain * errors[i];
        for (int f = 0; f < REGULATOR_FUNDAMENTALS; f++) errors[i] -= sums[f].real[i];
    }
    for (int f = 0; f < REGULATOR_FUNDAMENTALS; f++) {
        const lock_plan *const plan = &lock_plans[f];
        regulator_lock *const lock = &estimator->lock[f];
        regulator_real angle;
        const regulator_real weight = listen_to_tone(lock, f, &sums[f], errors, &angle);
        fundamentals[f] = lock->tuning;
        if (!may_move || weight == 0) continue;
        const regulator_real lag = lock->lag + plan->smoothing * weight * (angle / REGULATOR_PERIOD - lock->lag);
        lock->lag = clip(lag, -plan->max_lag, plan->max_lag);
        fundamentals[f] += plan->tuning_gain * weight * angle;
    }
    part_neighbours(estimator->lock, fundamentals);
    make_admissible(fundamentals);
    for (int f = 0; f < REGULATOR_FUNDAMENTALS; f++) {
        estimator->lock[f].tuning = fundamentals[f];
        fundamentals[f] += estimator->lock[f].lag;
    }
    make_admissible(fundamentals);
    advance_phasors(estimator, errors);
}
