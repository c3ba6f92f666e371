#ifdef HAS_COMPENSATION
#include "friction.c"

#endif
#ifdef HAS_BRAKE
#include "brake.c"

#endif
#ifdef HAS_SLEW
#include "slew.c"

#endif
/* ---- From the hold to the drive ---- */

#ifdef HAS_DEAD_ZONE
/* The commands between these two do nothing. They are added in full once |u| is dead_zone_ramp times as large. */
static const regulator_real dead_zone[2] = $dead_zone, dead_zone_ramp = $dead_zone_ramp;

#endif
/* Give the command, within its limit. Return false if it is not finite. */
static bool drive(regulator_state *state, regulator_real elapsed, regulator_real *u)
{
    if (!wave_play(&state->wave, elapsed, u)) return false;
#ifdef HAS_COMPENSATION
    u[0] = friction_input(&state->friction, (int)step_at(elapsed), u[0]);
    if (!isfinite(u[0])) return false;
#endif
#ifdef HAS_DEAD_ZONE
    u[0] += clip(u[0] / dead_zone_ramp, dead_zone[0], dead_zone[1]);
#endif
    limit_input(u);
#ifdef HAS_SLEW
    u[0] = slew_command(&state->slew, elapsed, u[0]);
#endif
#ifdef HAS_BRAKE
    brake_note_command(&state->brake, elapsed, u[0]);
#endif
#ifdef HAS_SERVO
    servo_note_command(&state->servo, elapsed, u[0]);
#endif
    return true;
}

/* Give the command that stops the drive. */
static void let_go(regulator_state *state, regulator_real elapsed, regulator_real *u)
{
    (void)state, (void)elapsed; /* most drives need neither */
    for (int i = 0; i < REGULATOR_INPUTS; i++) u[i] = 0;
#ifdef HAS_BRAKE
    u[0] = brake_input(&state->brake, elapsed);
#endif
#ifdef HAS_SLEW
    u[0] = slew_stop(&state->slew, elapsed);
#endif
#ifdef HAS_SERVO
    u[0] = servo_fade(&state->servo, elapsed, state->limits.stale_timeout);
#endif
}

/* Take in a usable reading, which was taken `elapsed` seconds into the period. */
static void note_reading(regulator_state *state, regulator_real elapsed, const regulator_real *reading)
{
    (void)state, (void)elapsed, (void)reading; /* most drives have no use for it */
#ifdef HAS_COMPENSATION
    if (state->status == REGULATOR_ENGAGED) friction_observe(&state->friction, elapsed, reading);
#endif
#ifdef HAS_BRAKE
    brake_observe(&state->brake, elapsed, reading[0]);
#endif
#ifdef HAS_SERVO
    servo_observe(&state->servo, elapsed, reading[0]);
#endif
}
