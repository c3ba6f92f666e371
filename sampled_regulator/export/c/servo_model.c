/* ---- Where a servo's model says that the target takes the joint ----
 *
 * The step response is gain + the sum of residue exp(pole t). So a change of the target adds to each mode's amplitude,
 * which then decays. Complex numbers are pairs of a real and an imaginary part.
 */

static const regulator_real servo_pole[REGULATOR_SERVO_MODES][2] = $servo_pole;
static const regulator_real servo_residue[REGULATOR_SERVO_MODES][2] = $servo_residue;
static const regulator_real servo_delay = $servo_delay; /* s from a target to its effect */
static const regulator_real full_turn = REAL(6.283185307179586);
#ifdef HAS_VELOCITY_SERVO
static const regulator_real servo_gain = $servo_gain;
#else
static const regulator_real wrap_room = $wrap_room; /* a target that jumps by a turn, give or take this, has wrapped */
#endif

static void model_decay(regulator_servo *servo, regulator_real time)
{
    const regulator_real seconds = time - servo->model_time;
    if (seconds <= 0) return;
    servo->model_time = time;
    for (int i = 0; i < REGULATOR_SERVO_MODES; i++) {
        const regulator_real *const pole = servo_pole[i], real = servo->mode[i][0], imaginary = servo->mode[i][1];
        const regulator_real kept = MATH(exp)(pole[0] * seconds);
        const regulator_real cosine = kept * MATH(cos)(pole[1] * seconds), sine = kept * MATH(sin)(pole[1] * seconds);
        servo->mode[i][0] = real * cosine - imaginary * sine;
        servo->mode[i][1] = real * sine + imaginary * cosine;
#ifdef HAS_VELOCITY_SERVO
        const regulator_real along = (servo->mode[i][0] - real) * pole[0] + (servo->mode[i][1] - imaginary) * pole[1];
        servo->travel += along / (pole[0] * pole[0] + pole[1] * pole[1]);
#else
        servo->travel += servo->mode[i][0] - real;
#endif
    }
#ifdef HAS_VELOCITY_SERVO
    servo->travel += servo_gain * servo->target * seconds;
#endif
}

/* Let the oldest waiting target act. */
static void model_act(regulator_servo *servo)
{
    const regulator_real *const oldest = servo->waiting[servo->first_waiting];
    regulator_real change = oldest[1] - servo->target;
    model_decay(servo, oldest[0]);
    servo->target = oldest[1];
#ifndef HAS_VELOCITY_SERVO
    if (MATH(fabs)(MATH(fabs)(change) - full_turn) < wrap_room) change = MATH(remainder)(change, full_turn);
#endif
    for (int i = 0; i < REGULATOR_SERVO_MODES; i++) {
        servo->mode[i][0] += servo_residue[i][0] * change;
        servo->mode[i][1] += servo_residue[i][1] * change;
    }
    servo->first_waiting = (servo->first_waiting + 1) % REGULATOR_WAITING;
    servo->waiting_count--;
}

/* Take in the target that is sent at `now`. The joint is taken to have settled on the first. */
static void model_retarget(regulator_servo *servo, regulator_real now, regulator_real target)
{
    if (!servo->has_target) {
        servo->has_target = true;
        servo->model_time = now;
        servo->target = target;
    }
    if (servo->waiting_count == REGULATOR_WAITING) model_act(servo);
    regulator_real *const newest = servo->waiting[(servo->first_waiting + servo->waiting_count++) % REGULATOR_WAITING];
    newest[0] = now + servo_delay;
    newest[1] = target;
}

/* Move on to `time`, and return the joint's expected travel since the last call. */
static regulator_real model_advance(regulator_servo *servo, regulator_real time)
{
    while (servo->waiting_count > 0 && servo->waiting[servo->first_waiting][0] <= time) model_act(servo);
    model_decay(servo, time);
    const regulator_real travel = servo->travel;
    servo->travel = 0;
    return travel;
}

/* Take the joint to have settled on the newest target at `now`. */
static void model_settle(regulator_servo *servo, regulator_real now)
{
    while (servo->waiting_count > 0) model_act(servo);
    memset(servo->mode, 0, sizeof servo->mode);
    servo->model_time = now;
    servo->travel = 0;
}
