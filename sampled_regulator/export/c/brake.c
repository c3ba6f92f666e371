/* ---- Braking: zero acceleration is no stop ----
 *
 * The speed is the integral of what was sent, so braking needs no sensor. Readings correct it only slowly, so that
 * a frozen or reversed encoder cannot turn braking into a launch. Afterwards they show any creep, which is trimmed.
 *
 * A leap of the clock may be a stall, during which the last command went on acting, or a clock that was set. It counts
 * as no time, unless the next reading shows that the joint has travelled as a stall would take it.
 */

static const regulator_real drive_gain = $drive_gain; /* acceleration per unit of u */
static const regulator_real most_acceleration = $most_acceleration;
static const regulator_real brake_time = $brake_time; /* s; the time constant of the end of braking */
static const regulator_real rest_speed = $rest_speed;

/* Seconds after letting go from which no creep is trimmed, and from which nothing but zero is sent. */
static const regulator_real last_trim = $last_trim, last_motion = $last_motion;

/* The bandwidth in rad/s at which readings correct the speed, and the most that they change it in a second. */
static const regulator_real speed_tracking = $speed_tracking, most_drift = $most_drift;

/* Creep is a move of creep_distance, measured over at least settle_time seconds. */
static const regulator_real creep_distance = $creep_distance, settle_time = $settle_time;
enum { MOST_TRIMS = $most_trims };

/* Count times from `seconds` later. */
static void brake_shift_times(regulator_brake *brake, regulator_real seconds)
{
    brake->time -= seconds;
    brake->called_at -= seconds;
    brake->reading_time -= seconds;
    brake->creep_time -= seconds;
}

static bool is_at_rest(const regulator_brake *brake)
{
    return !brake->is_driven && brake->speed == 0 && brake->acceleration == 0;
}

/* Move the estimate on to `now`, and return by how many seconds. */
static regulator_real brake_advance(regulator_brake *brake, regulator_real now)
{
    const regulator_real gap = larger(now - brake->time, 0);
    brake->time = now;
    brake->since_letting_go += gap;
    if (!isfinite(brake->speed)) brake->speed = brake->acceleration = 0;
    brake->position += (brake->speed + brake->acceleration * gap / 2) * gap;
    brake->speed += brake->acceleration * gap;
    return gap;
}

/* Take in the time of a call. One that is `timeout` or more after the last is a leap. */
static void brake_keep_time(regulator_brake *brake, regulator_real now, regulator_real timeout)
{
    if (now - brake->called_at >= timeout) {
        if (brake->time < brake->called_at) brake_advance(brake, brake->called_at);
        const regulator_real leap = now - brake->time;
        brake_shift_times(brake, -leap);
        brake->time = now;
        brake->since_letting_go += leap; /* the time for trims runs out either way */
        if (brake->is_driven && brake->has_reading) {
            brake->may_have_stalled = true;
            brake->stall_distance = (brake->speed + brake->acceleration * leap / 2) * leap;
            brake->stall_speed = brake->acceleration * leap;
        }
    }
    brake->called_at = now;
}

static void brake_engage(regulator_brake *brake, regulator_real speed)
{
    if (!is_at_rest(brake)) return; /* the commands so far tell the speed better */
    brake->speed = speed;
    brake->time = 0;
    brake->is_driven = true;
    brake->has_reading = false;
}

static void brake_note_command(regulator_brake *brake, regulator_real now, regulator_real u)
{
    brake_advance(brake, now);
    if (!brake->is_driven) brake->has_reading = brake->may_have_stalled = false;
    brake->is_driven = true;
    brake->acceleration = drive_gain * u;
}

/* Return the speed to brake, given the speed of a creep. A trim that doubles it shows a reversed sign. One that
 * changes nothing shows that the drive is not what moves the joint: it is taken back, and the watch ends. */
static regulator_real trim(regulator_brake *brake, regulator_real speed)
{
    const regulator_real before = brake->trimmed, share = before != 0 ? speed / before : 0;
    brake->trimmed = speed;
    brake->trims_left--;
    brake->creep_readings = 0;
    if (share > REAL(0.5) && share < REAL(1.5)) {
        brake->trims_left = 0;
        return -brake->trim_sign * before;
    }
    if (share >= REAL(1.5) && share <= REAL(2.5)) brake->trim_sign = -brake->trim_sign;
    return brake->trim_sign * speed;
}

/* The first reading at rest starts a wait for the last command to act. The first after it starts the measurement. */
static regulator_real speed_left(regulator_brake *brake, regulator_real time, regulator_real position)
{
    const regulator_real elapsed = time - brake->creep_time, moved = position - brake->creep_from;
    if (!brake->trims_left) return 0;
    if (brake->creep_readings == 0 || (brake->creep_readings == 1 && elapsed >= settle_time)) {
        brake->creep_readings++;
        brake->creep_time = time;
        brake->creep_from = position;
        brake->creep_seen = 0;
        return 0;
    }
    if (brake->creep_readings == 1 || elapsed < settle_time || MATH(fabs)(moved) < creep_distance) return 0;
    /* A speed counts only if two stretches in a row show it: trimming an encoder's jump would launch the joint. */
    const regulator_real speed = moved / elapsed, agreement = brake->creep_seen / speed;
    brake->creep_seen = speed;
    brake->creep_time = time;
    brake->creep_from = position;
    return agreement > REAL(0.5) && agreement < 2 ? trim(brake, speed) : 0;
}

static void correct_speed(regulator_brake *brake, regulator_real time, regulator_real position, regulator_real error)
{
    const regulator_real gap = time - brake->reading_time;
    if (!brake->has_reading) {
        brake->position += error;
    } else if (gap > 0 && position != brake->reading) { /* a frozen encoder repeats itself */
        const regulator_real keep = MATH(exp)(-speed_tracking * gap), most = most_drift * gap;
        brake->position += (1 - keep * keep) * error;
        brake->speed += clip((1 - keep) * (1 - keep) / gap * error, -most, most);
    }
    brake->has_reading = true;
    brake->reading = position;
    brake->reading_time = time;
}

static void brake_observe(regulator_brake *brake, regulator_real time, regulator_real position)
{
    /* After a leap, the caller may have begun a new period with a clock that starts again. */
    const regulator_real ahead = larger(time - brake->time, brake->may_have_stalled ? 0 : -REGULATOR_PERIOD);
    const regulator_real error = position - brake->position - (brake->speed + brake->acceleration * ahead / 2) * ahead;
    if (brake->may_have_stalled) {
        const bool has_stalled = MATH(fabs)(error - brake->stall_distance) < MATH(fabs)(brake->stall_distance) / 2;
        if (has_stalled) brake->speed += brake->stall_speed;
        brake->may_have_stalled = brake->has_reading = false;
    } else if (brake->is_driven) {
        correct_speed(brake, time, position, error);
    } else if (is_at_rest(brake) && brake->since_letting_go + ahead < last_trim) {
        brake->speed = speed_left(brake, time, position);
        brake->since_letting_go += ahead;
        brake->time = time;
    }
}

/* Return the u that brakes, or zero at rest. */
static regulator_real brake_input(regulator_brake *brake, regulator_real now)
{
    const regulator_real gap = brake_advance(brake, now);
    if (brake->is_driven) {
        brake->is_driven = false;
        brake->trims_left = MOST_TRIMS;
        brake->trim_sign = 1;
        brake->trimmed = brake->since_letting_go = 0;
        brake->creep_readings = 0;
    }
    if (MATH(fabs)(brake->speed) < rest_speed || brake->since_letting_go >= last_motion) brake->speed = 0;
    /* A caller that is slower than brake_time would overshoot, and so brakes more gently. */
    brake->acceleration = clip(-brake->speed / larger(brake_time, 2 * gap), -most_acceleration, most_acceleration);
    return clip(brake->acceleration / drive_gain, -input_limit[0], input_limit[0]);
}
