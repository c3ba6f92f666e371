/* ---- The slew limit of a velocity drive, so that a stepper keeps its steps. A stop ramps down too. ---- */

static const regulator_real slew_rate = $slew_rate; /* u's units a second */
static const regulator_real longest_ramp = $longest_ramp; /* s; a command acts as a step, however long the gap */
static const regulator_real slew_memory = $slew_memory; /* s with no command, in which the drive may stop by itself */

static regulator_real slew_toward(regulator_slew *slew, regulator_real now, regulator_real u)
{
    const regulator_real most = slew_rate * smaller(MATH(fabs)(now - slew->time), longest_ramp);
    slew->time = now;
    return slew->sent = clip(u, slew->sent - most, slew->sent + most);
}

/* Return the command for u. It changes only at the first call in each step of the hold. */
static regulator_real slew_command(regulator_slew *slew, regulator_real now, regulator_real u)
{
#ifdef HAS_STEPS
    if (step_at(now) == slew->step) return slew->sent;
    slew->step = step_at(now);
#endif
    return slew_toward(slew, now, u);
}

static regulator_real slew_stop(regulator_slew *slew, regulator_real now)
{
    if (MATH(fabs)(now - slew->time) > slew_memory) slew->sent = 0;
    return slew_toward(slew, now, 0);
}
