#include "servo_model.c"

/* ---- A servo's error: its distance from its model, less what is slow and what the motion itself explains ----
 *
 * A real servo lags by more or less than its model, so on a move it is off by a speed + b acceleration. That is no
 * error to cancel. a and b are fitted by least squares as the joint moves, and their share is left out.
 */

static const regulator_real high_pass = $high_pass, low_pass = $low_pass; /* rad/s; 0 leaves that filter out */
static const regulator_real time_scale = $time_scale; /* s; the servo's time constant */
static const regulator_real fit_memory = $fit_memory, ridge = $ridge;

/* An error beyond any correction shows a servo at its own limits, or a blow. Nothing is learned for recovery_time after
 * it. One that lasts for longest_upset is a ripple after all. */
static const regulator_real recovery_time = $recovery_time, longest_upset = $longest_upset; /* s */
static const regulator_real fade_time = $fade_time; /* s in which a correction fades in or out */

static regulator_real filter_step(regulator_filter *filter, regulator_real change, regulator_real seconds)
{
    if (low_pass > 0) {
        change = -MATH(expm1)(-low_pass * seconds) * (change / seconds - filter->rate);
        filter->rate += change;
    }
    if (high_pass > 0) change = -MATH(expm1)(-high_pass * seconds) * (change / (seconds * high_pass) - filter->value);
    return filter->value += change;
}

static void start_error(regulator_servo *servo, regulator_real position)
{
    regulator_real distance = position - servo->target, speed = 0;
    for (int i = 0; i < REGULATOR_SERVO_MODES; i++) {
        distance -= servo->mode[i][0];
#ifdef HAS_VELOCITY_SERVO
        speed += servo->mode[i][0] + (i == 0 ? servo_gain * servo->target : 0);
#else
        speed += servo_pole[i][0] * servo->mode[i][0] - servo_pole[i][1] * servo->mode[i][1];
#endif
    }
    const bool keeps_constant = high_pass == 0 && low_pass == 0;
    memset(servo->sums, 0, sizeof servo->sums);
    servo->distance.rate = servo->speed.rate = servo->on_speed = servo->on_lead = 0;
    servo->recovering = servo->upset_for = 0;
    servo->distance.value = keeps_constant ? MATH(remainder)(distance, full_turn) : 0;
    servo->trailing = servo->speed.value = keeps_constant ? speed : 0;
    servo->mean_speed = speed;
    servo->position = position;
    servo->has_reading = true;
}

static void fit_motion(
    regulator_servo *servo, regulator_real distance, regulator_real speed, regulator_real lead, regulator_real seconds)
{
    const regulator_real kept = MATH(exp)(-seconds / (fit_memory * time_scale));
    const regulator_real products[] = {speed * speed, speed * lead, lead * lead, speed * distance, lead * distance};
    regulator_real *const sums = servo->sums;
    for (int i = 0; i < 5; i++) sums[i] = kept * sums[i] + seconds * products[i];
    const regulator_real determinant = (1 + ridge) * sums[0] * sums[2] - sums[1] * sums[1];
    if (!(determinant > 0)) return;
    servo->on_speed = (sums[2] * sums[3] - sums[1] * sums[4]) / determinant;
    servo->on_lead = (sums[0] * sums[4] - sums[1] * sums[3]) / determinant;
}

/* Return e after the joint has moved by `travel` in `seconds`, and its model by `expected`. */
static regulator_real next_error(
    regulator_servo *servo, regulator_real travel, regulator_real expected, regulator_real seconds)
{
    const regulator_real distance = filter_step(&servo->distance, travel - expected, seconds);
    /* The speed is smoothed, since a target comes in steps. Its lead over a slower copy shows the acceleration. */
    const regulator_real smoothing = -MATH(expm1)(-seconds / time_scale);
    const regulator_real change = smoothing * (expected / seconds - servo->mean_speed);
    const regulator_real speed = filter_step(&servo->speed, change, seconds);
    servo->mean_speed += change;
    servo->trailing += smoothing * (speed - servo->trailing);

    const regulator_real lead = speed - servo->trailing;
    const regulator_real unexplained = distance - servo->on_speed * speed - servo->on_lead * lead;
    const bool is_large = smaller(MATH(fabs)(distance), MATH(fabs)(unexplained)) > input_limit[0];
    servo->recovering = is_large ? recovery_time : servo->recovering - seconds;
    servo->upset_for = servo->recovering > 0 ? servo->upset_for + seconds : 0;
    servo->is_upset = servo->upset_for > 0 && servo->upset_for < longest_upset;
    if (!servo->is_upset) fit_motion(servo, distance, speed, lead, seconds);
    return distance - servo->on_speed * speed - servo->on_lead * lead;
}

/* Measure the error at a reading, whether or not the regulator is engaged. The position counts on through a wrap. */
static void servo_observe(regulator_servo *servo, regulator_real time, regulator_real position)
{
    if (!servo->has_target || (servo->has_reading && time <= servo->time)) return;
    const regulator_real expected = model_advance(servo, time);
    if (!isfinite(servo->error + expected * expected)) { /* after a target of no physical size */
        model_settle(servo, time);
        servo->has_reading = servo->is_upset = false;
        servo->error = 0;
    } else if (servo->has_reading) {
        const regulator_real travel = expected + MATH(remainder)(position - servo->position - expected, full_turn);
        servo->error = next_error(servo, travel, expected, time - servo->time);
        servo->position += travel;
    } else {
        start_error(servo, position);
    }
    servo->time = time;
}

/* Count times from `seconds` later. None may stay far ahead, as one could after a leap of the caller's clock. */
static void servo_shift_times(regulator_servo *servo, regulator_real seconds)
{
    const regulator_real latest = servo_delay + REGULATOR_PERIOD;
    for (int n = 0; n < servo->waiting_count; n++) {
        regulator_real *const time = servo->waiting[(servo->first_waiting + n) % REGULATOR_WAITING];
        *time = smaller(*time - seconds, latest);
    }
    servo->model_time = smaller(servo->model_time - seconds, latest);
    servo->time = smaller(servo->time - seconds, REGULATOR_PERIOD);
    servo->output_time -= seconds;
}

static void servo_note_command(regulator_servo *servo, regulator_real now, regulator_real u)
{
    servo->correction = u;
    servo->faded = 0;
    servo->output_time = now;
}

/* Return what is left of the last correction. A leap of the clock, of `timeout` or more, counts as no time. */
static regulator_real servo_fade(regulator_servo *servo, regulator_real now, regulator_real timeout)
{
    const regulator_real gap = now - servo->output_time;
    if (gap > 0 && gap < timeout) servo->faded = smaller(servo->faded + gap / fade_time, 1);
    servo->output_time = now;
    return servo->correction * (1 - servo->faded);
}
