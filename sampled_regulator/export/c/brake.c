/* ---- Braking: zero acceleration is no stop ----
 *
 * The speed is the integral of what was sent, so braking needs no sensor. Readings correct it only slowly, so that
 * a frozen or reversed encoder cannot turn braking into a launch. Afterwards they show any creep, which is trimmed.
 */

static const regulator_real drive_gain = $drive_gain; /* acceleration per unit of u */
static const regulator_real most_acceleration = $most_acceleration;
static const regulator_real brake_time = $brake_time; /* s; the time constant of the end of braking */
static const regulator_real rest_speed = $rest_speed;
static const regulator_real longest_gap = $longest_gap; /* s; an older command says nothing of the speed */

/* The bandwidth in rad/s at which readings correct the speed, and the most that they change it in a second. */
static const regulator_real speed_tracking = $speed_tracking, most_drift = $most_drift;

/* Creep is a move of creep_distance, measured over settle_time to watch_time seconds. */
static const regulator_real creep_distance = $creep_distance, settle_time = $settle_time, watch_time = $watch_time;
enum { MOST_TRIMS = $most_trims };

static void brake_begin_period(regulator_brake *brake)
{
    brake->time -= REGULATOR_PERIOD;
    brake->reading_time -= REGULATOR_PERIOD;
    brake->creep_time -= REGULATOR_PERIOD;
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
    if (gap > longest_gap || !isfinite(brake->speed)) brake->speed = brake->acceleration = 0;
    brake->position += (brake->speed + brake->acceleration * gap / 2) * gap;
    brake->speed += brake->acceleration * gap;
    return gap;
}

static void brake_engage(regulator_brake *brake, regulator_real speed)
{
    if (!is_at_rest(brake)) return; /* the commands so far tell the speed better */
    brake->speed = speed;
    brake->time = 0;
}

static void brake_note_command(regulator_brake *brake, regulator_real now, regulator_real u)
{
    brake_advance(brake, now);
    if (!brake->is_driven) brake->has_reading = false;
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
    if (brake->creep_readings == 1) return 0;
    if (elapsed < 0 || elapsed > watch_time) brake->trims_left = 0;
    if (!brake->trims_left || elapsed < settle_time || MATH(fabs)(moved) < creep_distance) return 0;
    /* A speed counts only if two stretches in a row show it: trimming an encoder's jump would launch the joint. */
    const regulator_real speed = moved / elapsed, agreement = brake->creep_seen / speed;
    brake->creep_seen = speed;
    brake->creep_time = time;
    brake->creep_from = position;
    return agreement > REAL(0.5) && agreement < 2 ? trim(brake, speed) : 0;
}

static void brake_observe(regulator_brake *brake, regulator_real time, regulator_real position)
{
    if (is_at_rest(brake)) brake->speed = speed_left(brake, time, position);
    if (!brake->is_driven) return;
    const regulator_real ahead = time - brake->time, gap = time - brake->reading_time;
    const regulator_real error = position - brake->position - (brake->speed + brake->acceleration * ahead / 2) * ahead;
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

/* Return the u that brakes, or zero at rest. */
static regulator_real brake_input(regulator_brake *brake, regulator_real now)
{
    const regulator_real gap = brake_advance(brake, now);
    if (brake->is_driven) {
        brake->is_driven = false;
        brake->trims_left = MOST_TRIMS;
        brake->trim_sign = 1;
        brake->trimmed = 0;
        brake->creep_readings = 0;
    }
    if (MATH(fabs)(brake->speed) < rest_speed) brake->speed = 0;
    /* A caller that is slower than brake_time would overshoot, and so brakes more gently. */
    brake->acceleration = clip(-brake->speed / larger(brake_time, 2 * gap), -most_acceleration, most_acceleration);
    return clip(brake->acceleration / drive_gain, -input_limit[0], input_limit[0]);
}
