/* ---- Readings that stay the same to the last bit when they should not ----
 *
 * A still reading alone proves nothing, since that is what good regulation gives.
 */

enum { SIGNAL, POSITION, TILT };
static const int quantity[REGULATOR_OUTPUTS] = $quantity;

/* From y to the readings, and the largest innovation that a step of the whole input causes in each. */
static const regulator_real to_sensors[REGULATOR_OUTPUTS][REGULATOR_OUTPUTS] = $to_sensors;
static const regulator_real sensor_scale[REGULATOR_OUTPUTS] = $sensor_scale;

/* Shares of that: a change that is only rounding, a change that counts as a turn, and a miss beyond dry friction. */
static const regulator_real rounding_share = $rounding_share, turn_share = $turn_share;
#ifdef HAS_SCALE
static const regulator_real contradiction = $contradiction, full_still = $full_still; /* periods, to count in full */
static const regulator_real moving_share = $moving_share; /* in a period: a slower cart may leave its pole at rest */
#endif

/* Periods of stillness that mean anything, that noise may have, and that the plant can rest. */
static const regulator_real fewest_still = $fewest_still;
static const regulator_real silence = $silence, longest_rest = $longest_rest;

/* Noise changes a reading in NOISY_STREAK periods in a row, with more than NOISY_REVERSALS turns. A machine that is
 * being balanced makes BALANCING_TURNS large ones. */
enum { NOISY_STREAK = $noisy_streak, NOISY_REVERSALS = $noisy_reversals, BALANCING_TURNS = $balancing_turns };

static bool was_noisy(const regulator_sensor *sensor)
{
    return sensor->streak == NOISY_STREAK && sensor->reversal_count > NOISY_REVERSALS;
}

/* Take in a period's sample and the size of u. `turns` is all sensors' count so far. */
static void note_change(regulator_sensor *sensor, regulator_real effort, regulator_real least_turn, uint32_t turns)
{
    const regulator_real change = sensor->sample - sensor->reviewed;
    sensor->reviewed = sensor->sample;
    if (change == 0) {
        sensor->still += sensor->still < UINT32_MAX;
        return;
    }
    sensor->step = sensor->step > 0 ? smaller(sensor->step, MATH(fabs)(change)) : MATH(fabs)(change);
    if (sensor->still) sensor->reversals = sensor->streak = sensor->reversal_count = sensor->still = 0;
    const uint32_t reverses = change * sensor->last_change < 0;
    sensor->reversals = sensor->reversals << 1 | reverses;
    sensor->reversal_count += reverses - (sensor->reversals >> NOISY_STREAK & 1);
    sensor->streak += sensor->streak < NOISY_STREAK;
    sensor->turns += reverses && MATH(fabs)(change) > least_turn && !was_noisy(sensor);
    sensor->last_change = change;
    sensor->effort_before = effort;
    sensor->turns_before = turns + 1;
}
#ifdef HAS_BLIND_TRAVEL

/* Dead reckoning of the cart from the commands alone, as if it were free but for the u that friction absorbs. */
static const regulator_real absorbed = $absorbed, speed_kept = $speed_kept, speed_gain = $speed_gain;
static const regulator_real most_travel = $most_travel; /* m */

/* Return whether the cart has been driven too far during `still` periods with no change. */
static bool travels_blind(regulator_monitor *monitor, regulator_real tolerance, regulator_real u, uint32_t still)
{
    const regulator_real net = u - clip(u, -absorbed, absorbed);
    monitor->blind_speed = still ? speed_kept * monitor->blind_speed + speed_gain * net : 0;
    monitor->blind_distance = still ? monitor->blind_distance + monitor->blind_speed * REGULATOR_PERIOD : 0;
    return MATH(fabs)(monitor->blind_distance) > tolerance * most_travel && REAL(still) >= fewest_still;
}
#endif

/* Give by how much the model has missed each reading, as a share of its scale, and return the worst. One large miss
 * may only follow a lost sample, and misses that alternate are ringing, so the smaller of two alike counts. A coarse
 * encoder's rounding is no miss. */
static regulator_real misses_of(
    const regulator_monitor *monitor, const regulator_real *innovation, regulator_real *miss)
{
    regulator_real worst = 0;
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        regulator_real now = 0, before = 0;
        for (int j = 0; j < REGULATOR_OUTPUTS; j++) {
            now += to_sensors[i][j] * innovation[j];
            before += to_sensors[i][j] * monitor->sensor[j].innovation;
        }
        const regulator_real scale = sensor_scale[i] > 0 ? sensor_scale[i] : REAL(INFINITY);
        const regulator_real alike = now * before > 0 ? smaller(MATH(fabs)(now), MATH(fabs)(before)) : 0;
        miss[i] = (alike - monitor->sensor[i].step) / scale;
        worst = larger(worst, miss[i]);
    }
    return worst;
}

/* Return whether a reading that has been still for a while cannot be true. */
static bool cannot_be_still(
    const regulator_monitor *monitor, regulator_real tolerance, const regulator_real *innovation, regulator_real effort,
    uint32_t turns)
{
    regulator_real miss[REGULATOR_OUTPUTS];
    const regulator_real worst = misses_of(monitor, innovation, miss);
    bool is_any_unbalanced = false, have_all_rested = true;
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        const regulator_sensor *const sensor = &monitor->sensor[i];
        const regulator_real still = REAL(sensor->still), last_change = MATH(fabs)(sensor->last_change);
        const bool stopped_short = last_change > 0 ? last_change > rounding_share * sensor_scale[i] : effort > 0;
#ifdef HAS_SCALE
        /* The model expects this very sensor to move. Nor can a pole keep its angle while its cart defies the model. */
        const regulator_real weight = still >= fewest_still / 2 ? smaller(still / (tolerance * full_still), 1) : 0;
        const regulator_sensor *const cart = &monitor->sensor[0];
        const bool is_moving = !cart->still && MATH(fabs)(cart->last_change) > moving_share * sensor_scale[0];
        const regulator_real missed = quantity[i] == TILT && is_moving && sensor_scale[i] > 0 ? worst : miss[i];
        if (weight * missed > tolerance * contradiction) return true;
#else
        (void)worst; /* with no range for u, no miss is large */
#endif
        /* Noise does not stop. A joint's can seem to, when it sticks. */
        if (quantity[i] == SIGNAL && still >= tolerance * silence && was_noisy(sensor) && stopped_short) return true;
        /* An unstable plant cannot rest, and a machine cannot balance without moving. */
        const bool has_rested = still >= tolerance * longest_rest;
        const bool is_balanced = turns - sensor->turns_before + 1 > BALANCING_TURNS;
        if (has_rested && stopped_short && quantity[i] == POSITION && is_balanced) return true;
        is_any_unbalanced = is_any_unbalanced || (has_rested && stopped_short);
        have_all_rested = have_all_rested && has_rested;
    }
    return is_any_unbalanced && have_all_rested;
}

/* u is wound up if it passes this share of its range, and has grown by this factor, in so many still periods. */
static const regulator_real hard_effort = $hard_effort, wound_up = $wound_up, winding_periods = $winding_periods;

/* Take in a period that has a sample, and return whether a sensor is frozen. `effort` is |u| over its range. */
static bool is_frozen(
    regulator_monitor *monitor, regulator_real tolerance, const regulator_real *innovation, regulator_real u,
    regulator_real effort)
{
    uint32_t turns = 0, longest = 0;
    const regulator_sensor *last = monitor->sensor; /* the one that changed last */
    bool frozen = false;
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) turns += monitor->sensor[i].turns;
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        regulator_sensor *const sensor = &monitor->sensor[i];
        note_change(sensor, effort, turn_share * sensor_scale[i], turns);
        if (sensor->still < last->still) last = sensor;
        if (sensor->still > longest) longest = sensor->still;
    }
#ifdef HAS_BLIND_TRAVEL
#ifdef HAS_STATED_FRICTION
    frozen = travels_blind(monitor, tolerance, u, monitor->sensor[0].still);
#else
    frozen = travels_blind(monitor, tolerance, u, last->still); /* unknown friction may hold it while the pole moves */
#endif
#else
    (void)u;
#endif
    if (longest > 0 && REAL(longest) >= fewest_still / 2) {
        const regulator_real periods = tolerance * winding_periods;
        const bool has_grown = effort > larger(hard_effort, wound_up * last->effort_before);
        frozen = frozen || (REAL(last->still) >= periods && (has_grown || REAL(monitor->saturated) > periods));
        frozen = frozen || cannot_be_still(monitor, tolerance, innovation, effort, turns);
    }
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) monitor->sensor[i].innovation = innovation[i];
    return frozen;
}
