/* Written by sampled-regulator $version from the design with sha256
 * $sha256. The header says how to call it. */

#include "regulator.h"

#include "arithmetic.c"

#include "hold.c"

/* Kahan's compensated sum: what rounding drops from z is added the next period. */
static inline void accumulate(regulator_real *z, regulator_real *dropped, regulator_real change)
{
    const regulator_real owed = change + *dropped, sum = *z + owed;
    *dropped = owed - (sum - *z);
    *z = sum;
}

#ifdef HAS_DRIFT
#include "tracking_law.c"
#else
#include "law.c"
#endif

#include "reference.c"

#ifdef HAS_RATES
#include "position_feedback.c"
#else
#include "feedback.c"
#endif

#include "output.c"

#include "safety.c"

/* ---- The steps of a period ---- */

/* Take in the time of a call, `elapsed` seconds into the period. */
static void keep_time(regulator_state *state, regulator_real elapsed)
{
    watch_age(state, elapsed);
#ifdef HAS_BRAKE
    brake_keep_time(&state->brake, elapsed, state->limits.stale_timeout);
#endif
}

/* End a period that has lasted for `length` seconds. */
static void begin_period(regulator_state *state, regulator_real length)
{
    keep_time(state, length);
    state->missed++;
#ifdef HAS_RATES
    state->period_count++;
#endif
#ifdef HAS_COMPENSATION
    if (state->status == REGULATOR_ENGAGED) friction_begin_period(&state->friction);
#endif
#ifdef HAS_BRAKE
    brake_shift_times(&state->brake, length);
#endif
}

/* Take in a reading, if there is one, and return whether it can be used. */
static bool take_reading(regulator_state *state, regulator_real elapsed, const regulator_real *y)
{
    if (!y || !accepts(state, y)) return false;
    note_reading(state, elapsed, y);
    return true;
}

/* Decide on the period's segment, from the reading at its start or from none. */
static void use_sample(regulator_state *state, const regulator_real *y)
{
    if (y) state->missed = 0;
    if (state->status == REGULATOR_ENGAGED) {
        feedback_step(state, y);
    } else if (state->status == REGULATOR_ARMED && y && is_within_bounds(state, y)) {
        try_to_engage(state, y);
    }
#ifdef HAS_RATES
    if (y) remember(state, y);
#endif
}

/* ---- The interface ---- */

void regulator_init(regulator_state *state)
{
    memset(state, 0, sizeof *state);
    for (int i = 0; i < REGULATOR_REFERENCES; i++) state->reference[i].set_point = first_set_point[i];
    state->limits = default_limits;
    law_restart(state);
#ifdef HAS_TRACK
    place_track(state, 0);
#endif
    regulator_arm(state);
}

void regulator_sample(regulator_state *state, const regulator_real *y)
{
    begin_period(state, REGULATOR_PERIOD);
    use_sample(state, take_reading(state, 0, y) ? y : NULL);
}

void regulator_observe(regulator_state *state, regulator_real elapsed, const regulator_real *y)
{
    if (!is_possible_time(state, elapsed)) return;
    keep_time(state, elapsed);
    take_reading(state, elapsed, y);
}

void regulator_output(regulator_state *state, regulator_real elapsed, regulator_real *u)
{
    elapsed = is_possible_time(state, elapsed) ? larger(elapsed, 0) : 0;
    keep_time(state, elapsed);
    if (state->status == REGULATOR_ENGAGED && !drive(state, elapsed, u)) trip(state, REGULATOR_NON_FINITE_COMMAND);
    if (state->status != REGULATOR_ENGAGED) {
#ifdef HAS_BRAKE
        u[0] = brake_input(&state->brake, elapsed);
#else
        for (int i = 0; i < REGULATOR_INPUTS; i++) u[i] = 0;
#endif
    }
}

void regulator_arm(regulator_state *state)
{
    if (state->status != REGULATOR_ENGAGED) state->status = REGULATOR_ARMED;
    state->fault = REGULATOR_NO_FAULT;
}

void regulator_disarm(regulator_state *state)
{
    state->status = REGULATOR_DISARMED;
    state->fault = REGULATOR_NO_FAULT;
}

bool regulator_set_limits(regulator_state *state, const regulator_limits *limits)
{
    if (state->status == REGULATOR_ENGAGED) return false;
    if (!(limits->stale_timeout > REGULATOR_PERIOD && isfinite(limits->stale_timeout))) return false;
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        if (!(limits->outputs[i] > 0)) return false;
    }
#ifdef HAS_TILT
    if (!(limits->engage_angle > 0 && limits->engage_angle <= limits->angle_limit)) return false;
    if (!(limits->engage_rate > 0)) return false;
#endif
#ifdef HAS_TRACK
    if (!(limits->track[0] < limits->track[1] || (limits->track[0] == 0 && limits->track[1] == 0))) return false;
#endif
    state->limits = *limits;
#ifdef HAS_TRACK
    place_track(state, 0);
#endif
    return true;
}
#ifdef HAS_SET_POINT

bool regulator_move_to(regulator_state *state, const regulator_real *set_points)
{
    if (!all_finite(set_points, REGULATOR_REFERENCES)) return false;
#ifdef HAS_TRACK
    if (!admits(state, set_points[0])) return false;
#endif
    for (int i = 0; i < REGULATOR_REFERENCES; i++) state->reference[i].set_point = set_points[i];
    return true;
}
#endif
#ifdef HAS_DRIFT

bool regulator_measure_frequencies(regulator_state *state, const regulator_real *fundamentals)
{
    if (!all_finite(fundamentals, REGULATOR_FUNDAMENTALS)) return false;
    memcpy(state->measured, fundamentals, sizeof state->measured);
    make_admissible(state->measured);
    state->measured_for = measurement_lifetime;
    return true;
}
#endif
