/* ---- The control loop ----
 *
 * Periods lie on a grid of the clock. The cycle nearest to a point of the grid brings that period's sample, which is
 * moved onto the grid along the line from the reading before. So cycles may jitter or be missed.
 */

static const int64_t period_ns = INT64_C($period_ns);

/* Unsigned arithmetic, since the difference of two wild times can overflow. */
static double seconds_between(int64_t earlier, int64_t later)
{
    const uint64_t forward = (uint64_t)later - (uint64_t)earlier;
    return (later < earlier ? -(double)(0 - forward) : (double)forward) / 1e9;
}

static void calibrate(const regulator_cycle *cycle, const double *raw, double *y)
{
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) y[i] = cycle->sign[i] * (raw[i] - cycle->offset[i]);
#ifdef HAS_TILT
    y[$tilt] = remainder(y[$tilt], 6.283185307179586);
#endif
}

/* Drop what was known of the machine's motion. A fault stays latched, and a disarmed regulator disarmed. */
static void start_over(regulator_state *state)
{
    if (state->status == REGULATOR_ENGAGED) state->status = REGULATOR_ARMED;
#ifdef HAS_RATES
    state->recent_count = 0;
#endif
}

/* Return for how many seconds the period lasted, if the grid must start anew at `now`, and otherwise zero. */
static double broken_period(regulator_cycle *cycle, int64_t now)
{
    regulator_state *const state = &cycle->regulator;
    const double gap = seconds_between(cycle->now, now), so_far = seconds_between(cycle->period_start, cycle->now);
    if (!cycle->has_time || (cycle->has_restarted && !(gap >= 0 && gap <= REGULATOR_PERIOD + cycle->interval))) {
        start_over(state); /* others may have moved the machine. A quick restart, as in chaining, changes nothing. */
#ifdef HAS_BRAKE
        memset(&state->brake, 0, sizeof state->brake);
#endif
#ifdef HAS_SLEW
        state->slew.sent = 0;
#endif
#ifdef HAS_SERVO
        memset(&state->servo, 0, sizeof state->servo);
#else
        cycle->holds_position = cycle->holds_position || cycle->was_led; /* the old reference is stale */
#endif
        return REGULATOR_PERIOD;
    }
    if (gap < 0) { /* the clock was set back, and the machine has gone on for a cycle */
        start_over(state);
        return larger(so_far, 0) + cycle->interval;
    }
    return gap >= state->limits.stale_timeout ? so_far + gap : 0;
}

/* Move the grid on to `now`. Return whether a period begins. */
static bool advance_grid(regulator_cycle *cycle, int64_t now)
{
    regulator_state *const state = &cycle->regulator;
    const double broken = broken_period(cycle, now);
    bool begins = broken > 0;
    if (begins) {
        begin_period(state, broken);
        cycle->period_start = cycle->reading_time = now;
    }
    while (seconds_between(cycle->period_start, now) + cycle->interval / 2 >= REGULATOR_PERIOD) {
        if (begins) { /* a whole period had no cycle */
            cycle->report.overruns += state->status == REGULATOR_ENGAGED;
            use_sample(state, NULL);
        }
        begin_period(state, REGULATOR_PERIOD);
        cycle->period_start += period_ns;
        begins = true;
    }
    cycle->now = now;
    cycle->has_time = true;
    cycle->has_restarted = false;
    return begins;
}

/* Use the reading `y`, from `elapsed` seconds into the period, as the period's sample. */
static void sample_on_grid(regulator_cycle *cycle, double elapsed, const double *y)
{
    regulator_state *const state = &cycle->regulator;
    const double gap = seconds_between(cycle->reading_time, cycle->now);
    const double back = state->status == REGULATOR_ENGAGED && gap > 0 && fabs(elapsed) <= gap ? elapsed / gap : 0;
    double on_grid[REGULATOR_OUTPUTS];
    for (int i = 0; i < REGULATOR_OUTPUTS && y; i++) on_grid[i] = y[i] - (y[i] - cycle->reading[i]) * back;
#ifdef HAS_SET_POINT
    if (y && state->status == REGULATOR_ARMED && (cycle->holds_position || (cycle->hold_position != 0))) {
        for (int i = 0; i < REGULATOR_REFERENCES; i++) state->reference[i].set_point = y[i];
    }
#endif
    use_sample(state, y ? on_grid : NULL);
    if (state->status != REGULATOR_ENGAGED) return;
    cycle->report.periods++;
    cycle->report.lost += !y;
    cycle->report.saturated += state->saturated;
}

#ifdef HAS_SERVO
#include "cycle_servo.c"
#else
void regulator_cycle_activate(regulator_cycle *cycle, const double *readings, double commanded, double *references)
{
    (void)readings, (void)commanded;
    cycle->has_restarted = true;
    for (int i = 0; i < REGULATOR_LEADS; i++) references[i] = (double)NAN;
}

static void follow_references(regulator_cycle *cycle, const double *references)
{
    double set_points[REGULATOR_REFERENCES];
    bool is_new = false;
    for (int i = 0; i < REGULATOR_REFERENCES; i++) {
        set_points[i] = isnan(references[i]) ? cycle->regulator.reference[i].set_point : references[i];
        is_new = is_new || !isnan(references[i]);
    }
#ifdef HAS_SET_POINT
    if (is_new && regulator_move_to(&cycle->regulator, set_points)) {
        cycle->was_led = true;
        cycle->holds_position = false;
        return;
    }
#else
    (void)set_points; /* this design holds none */
#endif
    cycle->report.refused_references += is_new;
}

bool regulator_cycle_deactivate(regulator_cycle *cycle, double *references, double *commands)
{
    (void)cycle;
    for (int i = 0; i < REGULATOR_LEADS; i++) references[i] = (double)NAN;
    for (int i = 0; i < REGULATOR_COMMANDS; i++) commands[i] = 0;
    return true;
}
#endif

bool regulator_cycle_update(
    regulator_cycle *cycle, int64_t now, const double *readings, double *references, double *commands)
{
    regulator_state *const state = &cycle->regulator;
    const bool has_moved_on = !cycle->has_time || now != cycle->now; /* a paused clock brings no new reading */
#ifdef HAS_SERVO
    const double gap = cycle->has_time ? fabs(seconds_between(cycle->now, now)) : 0;
#endif
    const bool begins = advance_grid(cycle, now);
    const double elapsed = seconds_between(cycle->period_start, now);
    double y[REGULATOR_OUTPUTS] = {0};
    if (readings) {
        memcpy(cycle->report.readings, readings, sizeof cycle->report.readings);
        calibrate(cycle, readings, y);
    }
    keep_time(state, elapsed);
#ifndef HAS_SERVO
    follow_references(cycle, references);
#endif
    const bool is_usable = readings && has_moved_on && take_reading(state, elapsed, y);
    if (begins) sample_on_grid(cycle, elapsed, is_usable ? y : NULL);
    if (is_usable) {
        memcpy(cycle->reading, y, sizeof y);
        cycle->reading_time = now;
    }
    regulator_output(state, elapsed + cycle->interval / 2, commands); /* u for the middle of this cycle */
    cycle->report.status = state->status;
    cycle->report.fault = state->fault;
#ifdef HAS_MONITOR
    cycle->report.outliers = state->outliers;
#endif
#ifdef HAS_SERVO
    follow_targets(cycle, gap, is_usable ? y : NULL, references);
    regulator_set_target(state, elapsed, cycle->target[0]);
    commands[0] += cycle->target[0];
    for (int i = 1; i < REGULATOR_COMMANDS; i++) commands[i] = cycle->target[i];
#endif
    for (int i = 0; i < REGULATOR_LEADS; i++) references[i] = (double)NAN;
    return all_finite(commands, REGULATOR_COMMANDS);
}

void regulator_cycle_enable(regulator_cycle *cycle, bool enable)
{
    (enable ? regulator_arm : regulator_disarm)(&cycle->regulator);
    cycle->report.status = cycle->regulator.status;
    cycle->report.fault = cycle->regulator.fault;
}
