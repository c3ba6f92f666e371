#include "jumps.c"

#include "stillness.c"

#ifdef HAS_SLIP
#include "slip.c"

#endif
/* ---- A loop that rings: u keeps swinging widely, and faster than any task asks ---- */

/* The least swing that counts, from peak to peak, and the seconds within which one must follow the last. */
static const regulator_real swing_size = $swing_size, longest_swing = $longest_swing;
static const regulator_real fewest_swings = $fewest_swings, shortest_ringing = $shortest_ringing; /* that are a fault */

/* Take in a command, and return whether u rings. */
static bool rings(regulator_monitor *monitor, regulator_real tolerance, regulator_real now, regulator_real u)
{
    const regulator_real back = monitor->way * (monitor->extreme - u);
    monitor->waited += larger(now - monitor->commanded_at, 0);
    monitor->commanded_at = now;
    if (back < 0) monitor->extreme = u;
    if (!(back > swing_size)) return false;
    const bool follows = monitor->waited <= longest_swing;
    monitor->swings = follows ? monitor->swings + 1 : 0;
    monitor->ringing_for = follows ? monitor->ringing_for + monitor->waited : 0;
    monitor->way = -monitor->way;
    monitor->extreme = u;
    monitor->waited = 0;
    return REAL(monitor->swings) >= tolerance * fewest_swings && monitor->ringing_for >= tolerance * shortest_ringing;
}

/* ---- The checks against the model, together ---- */

static const regulator_real input_range[REGULATOR_INPUTS] = $input_range;

#ifdef HAS_JOINTS
static const regulator_real losses = $losses; /* the u that stated friction and a dead zone take */
static const regulator_real full_effort = $full_effort; /* compensation can reach the limit while the law does not */

/* Return the size of the force, less the losses, over its range. */
static regulator_real effort_of(const regulator_state *state, regulator_real u)
{
    (void)state;
    return larger(MATH(fabs)(u) - losses, 0) / (input_range[0] - losses);
}
#else
/* Return |v_u| plus the hold's amplitude, which a sinusoid leaves steady, over the range of u. */
static regulator_real effort_of(const regulator_state *state, regulator_real u)
{
    regulator_real effort = 0;
    (void)u;
    for (int i = 0; i < REGULATOR_INPUTS; i++) {
        const regulator_real size = MATH(fabs)(state->wave.offset[i]) + MATH(sqrt)(state->wave.power[i]);
        effort = larger(effort, size / input_range[i]);
    }
    return effort;
}
#endif

static bool is_watched(const regulator_state *state)
{
    return state->status == REGULATOR_ENGAGED && state->model_tolerance != 0;
}

static void monitor_start(regulator_monitor *monitor, const regulator_real *reading)
{
    memset(monitor, 0, sizeof *monitor);
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        monitor->sensor[i].believed = monitor->sensor[i].reviewed = reading[i];
        monitor->sensor[i].smallest_change = REAL(INFINITY);
    }
    monitor->usual_gap = $clock_tick;
    monitor->checks_from = learning_time;
    monitor->way = 1;
    monitor->extreme = -REAL(INFINITY);
    monitor->waited = REAL(INFINITY);
}

/* Count times from `seconds` later. */
static void monitor_shift_times(regulator_monitor *monitor, regulator_real seconds)
{
    monitor->time -= seconds;
    monitor->checks_from -= seconds;
    monitor->commanded_at -= seconds;
#ifdef HAS_SLIP
    monitor->slip_time -= seconds;
#endif
}

/* Keep the period's sample, if it has one, until its first command is known. */
static void monitor_note_sample(regulator_monitor *monitor, bool has_sample)
{
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) monitor->sensor[i].sample = monitor->sensor[i].believed;
    monitor->has_sample = has_sample;
    monitor->is_due = true;
}

/* Check the period against the model, given its first command. */
static regulator_fault review(regulator_state *state, regulator_real u)
{
    regulator_monitor *const monitor = &state->monitor;
    const regulator_real effort = effort_of(state, u);
    bool is_saturated = state->saturated;
#ifdef HAS_JOINTS
    is_saturated = is_saturated || (losses > 0 && effort > full_effort);
#endif
#ifndef HAS_SCALE
    monitor->peak_effort = larger(monitor->peak_effort, effort); /* which stands in for the missing limit */
#endif
    monitor->saturated = is_saturated ? monitor->saturated + 1 : monitor->saturated - (monitor->saturated > 0);
    monitor->is_due = false;
    if (!monitor->has_sample) return REGULATOR_NO_FAULT;
#ifdef HAS_SLIP
    if (has_slipped(monitor, state->model_tolerance)) return REGULATOR_SLIP;
#endif
    const bool frozen = is_frozen(monitor, state->model_tolerance, innovation_of(state), u, effort);
    return frozen ? REGULATOR_FROZEN_SENSOR : REGULATOR_NO_FAULT;
}

/* Take in the first input's command, and return the fault that the checks find, if any. */
static regulator_fault watch_command(regulator_state *state, regulator_real elapsed, regulator_real u)
{
#ifdef HAS_LAST_STEP
    const regulator_real swinging = u;
#else
    const regulator_real swinging = state->wave.offset[0]; /* the tones of a true hold are no ringing */
#endif
    if (rings(&state->monitor, state->model_tolerance, elapsed, swinging)) return REGULATOR_OSCILLATION;
    return state->monitor.is_due ? review(state, u) : REGULATOR_NO_FAULT;
}
