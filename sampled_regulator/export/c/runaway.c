/* ---- A correction that makes a servo's error worse ----
 *
 * Where the servo's phase is more than 90 degrees from its model's, the correction grows to its bound. A ripple that is
 * too large also takes it there, but the error then falls.
 */

enum { CYCLE_PERIODS = $cycle_periods, BAD_CYCLES = $bad_cycles };
static const regulator_real small_share = $small_share; /* of its bound: the error is then that of the servo alone */
static const regulator_real worse = $worse; /* an error so many times that is the correction's doing */

/* Take in a period in which the law acts. */
static void watch_runaway(regulator_state *state)
{
    regulator_runaway *const check = &state->runaway;
    check->squares += state->servo.error * state->servo.error;
    check->largest = larger(check->largest, MATH(fabs)(state->servo.correction * (1 - state->servo.faded)));
    check->was_saturated = check->was_saturated || state->saturated;
    if (++check->periods < CYCLE_PERIODS) return;
    const regulator_real rms = MATH(sqrt)(check->squares / CYCLE_PERIODS), tolerance = state->model_tolerance;
    if (!check->knows_alone || check->largest <= small_share * input_limit[0]) check->alone = larger(check->alone, rms);
    const bool is_worse = check->was_saturated && tolerance != 0 && rms > worse * tolerance * check->alone;
    check->bad_cycles = is_worse ? check->bad_cycles + 1 : 0;
    check->knows_alone = true;
    check->was_saturated = false;
    check->squares = check->largest = 0;
    check->periods = 0;
}
