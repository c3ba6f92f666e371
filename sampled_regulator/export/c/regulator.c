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

#ifdef HAS_SERVO
#include "servo_feedback.c"
#else
#include "reference.c"

#ifdef HAS_RATES
#include "position_feedback.c"
#else
#include "feedback.c"
#endif
#endif

#include "output.c"

#include "safety.c"

#ifdef HAS_MONITOR
#include "monitor.c"
#endif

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
#ifdef HAS_SERVO
    servo_shift_times(&state->servo, length);
#endif
#ifdef HAS_SLEW
    state->slew.time -= length;
    state->slew.step = -1;
#endif
#ifdef HAS_MONITOR
    monitor_shift_times(&state->monitor, length);
#endif
}

/* Take in a reading, if there is one, and return whether it can be used. */
static bool take_reading(regulator_state *state, regulator_real elapsed, const regulator_real *y)
{
    if (!y) return false;
#ifdef HAS_MONITOR
    const bool is_judged = is_watched(state) && all_finite(y, REGULATOR_OUTPUTS);
    const jump_verdict verdict = is_judged ? judge(&state->monitor, state->model_tolerance, elapsed, y) : USE;
    if (verdict == SKIP) { /* even if it lies beyond a limit */
        state->outliers++;
        return false;
    }
#endif
    if (!accepts(state, y)) return false;
#ifdef HAS_MONITOR
    if (verdict == JUMP) trip(state, REGULATOR_JUMP);
#endif
    note_reading(state, elapsed, y);
    return true;
}

/* Decide on the period's segment, from the reading at its start or from none. */
static void use_sample(regulator_state *state, const regulator_real *y)
{
    if (y) state->missed = 0;
    if (state->status == REGULATOR_ENGAGED) {
        feedback_step(state, y);
#ifdef HAS_SERVO
        if (state->runaway.bad_cycles >= BAD_CYCLES) trip(state, REGULATOR_OSCILLATION);
#endif
    } else if (state->status == REGULATOR_ARMED && y && is_within_bounds(state, y)) {
        try_to_engage(state, y);
#ifdef HAS_MONITOR
        monitor_start(&state->monitor, y);
#endif
    }
#ifdef HAS_MONITOR
    monitor_note_sample(&state->monitor, y != NULL);
#endif
#ifdef HAS_RATES
    if (y) remember(state, y);
#endif
}

/* ---- The interface ---- */

void regulator_init(regulator_state *state)
{
    memset(state, 0, sizeof *state);
#ifndef HAS_SERVO
    for (int i = 0; i < REGULATOR_REFERENCES; i++) state->reference[i].set_point = first_set_point[i];
#endif
    state->limits = default_limits;
    state->model_tolerance = 1;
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
#ifdef HAS_MONITOR
    const regulator_fault found = is_watched(state) ? watch_command(state, elapsed, u[0]) : REGULATOR_NO_FAULT;
    if (found != REGULATOR_NO_FAULT) trip(state, found);
#endif
    if (state->status != REGULATOR_ENGAGED) let_go(state, elapsed, u);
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

bool regulator_set_model_tolerance(regulator_state *state, regulator_real tolerance)
{
    if (state->status == REGULATOR_ENGAGED || !(tolerance == 0 || tolerance >= 1)) return false;
    state->model_tolerance = tolerance;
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
#ifdef HAS_SERVO

bool regulator_set_target(regulator_state *state, regulator_real elapsed, regulator_real target)
{
    if (!isfinite(target)) return false;
    model_retarget(&state->servo, is_possible_time(state, elapsed) ? elapsed : 0, target);
    return true;
}
#endif
#ifdef HAS_ESTIMATOR

bool regulator_measure_frequencies(regulator_state *state, const regulator_real *fundamentals)
{
    if (!all_finite(fundamentals, REGULATOR_FUNDAMENTALS)) return false;
    memcpy(state->measured, fundamentals, sizeof state->measured);
    make_admissible(state->measured);
    state->measured_for = measurement_lifetime;
    return true;
}
#endif
#ifdef HAS_CYCLE

#include "cycle_parameters.c"

#include "cycle.c"
#endif
