/* ---- When force may be applied ---- */

static const regulator_limits default_limits = {
    $stale_timeout, /* stale_timeout */
    $output_limits, /* outputs */
#ifdef HAS_TILT
    $engage_angle, /* engage_angle */
    $engage_rate, /* engage_rate */
    $angle_limit, /* angle_limit */
#endif
#ifdef HAS_TRACK
    $track, /* track */
#endif
};

/* Latch a fault if force is being applied. Otherwise bad data only delays engagement. */
static void trip(regulator_state *state, regulator_fault fault)
{
    if (state->status != REGULATOR_ENGAGED) return;
    state->status = REGULATOR_FAULT;
    state->fault = fault;
}

static bool is_possible_time(regulator_state *state, regulator_real elapsed)
{
    if (isfinite(elapsed) && elapsed >= -REGULATOR_PERIOD) return true;
    trip(state, REGULATOR_CLOCK);
    return false;
}

/* Trip if the last usable sample is too old, `elapsed` seconds into this period. */
static void watch_age(regulator_state *state, regulator_real elapsed)
{
    const regulator_real age = REAL(state->missed) * REGULATOR_PERIOD + elapsed;
    if (age * (1 + 4 * REAL_EPSILON) < state->limits.stale_timeout) return;
    trip(state, REGULATOR_STALE_DATA);
#ifdef HAS_RATES
    state->recent_count = 0;
#endif
}

#ifdef HAS_TRACK
static const regulator_real default_travel = $default_travel;

static bool is_on_track(const regulator_state *state, regulator_real position)
{
    return state->track[0] <= position && position <= state->track[1];
}

/* Use the given track, or else allow some travel beyond the stretch between 0 and `position`. */
static void place_track(regulator_state *state, regulator_real position)
{
    const regulator_real *const given = state->limits.track;
    state->track[0] = given[0] < given[1] ? given[0] : smaller(position, 0) - default_travel;
    state->track[1] = given[0] < given[1] ? given[1] : larger(position, 0) + default_travel;
}

/* Return whether a set point is on the track. The default track of a lone joint grows to take it in. */
static bool admits(regulator_state *state, regulator_real set_point)
{
#ifndef HAS_TILT
    if (!(state->limits.track[0] < state->limits.track[1])) {
        state->track[0] = smaller(state->track[0], set_point - default_travel);
        state->track[1] = larger(state->track[1], set_point + default_travel);
    }
#endif
    return state->track[0] < set_point && set_point < state->track[1];
}

#endif
static bool is_within_bounds(const regulator_state *state, const regulator_real *reading)
{
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        if (MATH(fabs)(reading[i]) > state->limits.outputs[i]) return false;
    }
    return true;
}

/* Return whether a reading is usable, and trip if it is not, or is beyond a limit. */
static bool accepts(regulator_state *state, const regulator_real *reading)
{
    if (!all_finite(reading, REGULATOR_OUTPUTS)) {
        trip(state, REGULATOR_NON_FINITE_DATA);
        return false;
    }
#ifdef HAS_TILT
    if (MATH(fabs)(reading[$tilt]) > state->limits.angle_limit) trip(state, REGULATOR_ANGLE_LIMIT);
#endif
#ifdef HAS_TRACK
    if (!is_on_track(state, reading[$position])) trip(state, REGULATOR_TRACK_LIMIT);
#endif
    if (!is_within_bounds(state, reading)) trip(state, REGULATOR_OUTPUT_LIMIT);
    return true;
}

#ifdef HAS_RATES
/* Keep a reading in place of the oldest. */
static void remember(regulator_state *state, const regulator_real *reading)
{
    memcpy(state->recent[state->oldest], reading, sizeof state->recent[0]);
    state->recent_period[state->oldest] = state->period_count;
    state->oldest = (state->oldest + 1) % REGULATOR_RECENT;
    if (state->recent_count < REGULATOR_RECENT) state->recent_count++;
}

/* Engage once there are readings enough for rates, and the machine is where and as slow as it must be. */
static void try_to_engage(regulator_state *state, const regulator_real *reading)
{
    regulator_real rates[REGULATOR_OUTPUTS];
    if (state->recent_count < REGULATOR_RECENT) return;
    const regulator_real baseline = REAL(state->period_count - state->recent_period[state->oldest]) * REGULATOR_PERIOD;
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) rates[i] = (reading[i] - state->recent[state->oldest][i]) / baseline;
#ifdef HAS_TILT
    if (MATH(fabs)(reading[$tilt]) > state->limits.engage_angle) return;
    if (MATH(fabs)(rates[$tilt]) > state->limits.engage_rate) return;
#endif
#ifdef HAS_TRACK
    place_track(state, reading[$position]);
    if (!admits(state, state->reference[0].set_point) || !is_on_track(state, reading[$position])) return;
#endif
    state->status = REGULATOR_ENGAGED;
    feedback_engage(state, reading, rates);
#ifdef HAS_COMPENSATION
    friction_start(&state->friction, reading, rates);
#endif
#ifdef HAS_BRAKE
    brake_engage(&state->brake, rates[0]);
#endif
}
#else
static void try_to_engage(regulator_state *state, const regulator_real *reading)
{
#ifdef HAS_SERVO
    if (!state->servo.has_reading) return; /* none counts before the first target */
    memset(&state->runaway, 0, sizeof state->runaway);
#endif
    state->status = REGULATOR_ENGAGED;
    feedback_engage(state, reading);
}
#endif
