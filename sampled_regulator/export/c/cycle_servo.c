/* A servo's references pass through. A position is held until the next comes. Any other expires, and becomes zero. */
#ifdef HAS_VELOCITY_SERVO
enum { FIRST_EXPIRING = 0 };
#else
enum { FIRST_EXPIRING = 1 };
#endif

void regulator_cycle_activate(regulator_cycle *cycle, const double *readings, double commanded, double *references)
{
    cycle->has_restarted = true;
    memset(cycle->target, 0, sizeof cycle->target);
#ifdef HAS_VELOCITY_SERVO
    (void)commanded;
#else
    /* Starting from the reading would add the servo's sag to the target, at each restart again. But the old command
     * is stale if the joint has since been moved in some other way, and would throw it back. */
    const double room = input_limit[0];
    const bool is_as_left = commanded == cycle->left_target && fabs(readings[0] - cycle->left_position) <= room;
    cycle->target[0] = is_as_left || fabs(commanded - readings[0]) <= room ? commanded : readings[0];
#endif
    if (!isfinite(cycle->target[0])) cycle->target[0] = (double)NAN;
    cycle->start_reading = readings[0];
    memcpy(references, cycle->target, sizeof cycle->target);
}

/* A controller ahead that is activated first finds no reference, and holds the joint's reading. Return whether this one
 * still only echoes that reading, to within a tenth of the sag. The old target then stands for it. */
static bool is_echo(regulator_cycle *cycle, double reference)
{
    const double sag = fabs(cycle->target[0] - cycle->start_reading);
    if (FIRST_EXPIRING > 0 && fabs(reference - cycle->start_reading) <= sag / 10) return true;
    if (reference != cycle->target[0]) cycle->start_reading = (double)NAN;
    return false;
}

/* Take in the references, `gap` seconds after the last ones. */
static void follow_targets(regulator_cycle *cycle, double gap, const double *y, const double *references)
{
    for (int i = 0; i < REGULATOR_LEADS; i++) {
        cycle->target_age[i] = isfinite(references[i]) ? 0 : cycle->target_age[i] + gap;
        cycle->report.refused_references += isinf(references[i]) != 0;
        if (isfinite(references[i]) && !(i == 0 && is_echo(cycle, references[0]))) cycle->target[i] = references[i];
        if (i >= FIRST_EXPIRING && cycle->target_age[i] >= cycle->target_timeout) cycle->target[i] = 0;
    }
    if (y && !isfinite(cycle->target[0])) cycle->target[0] = y[0]; /* there was no reading at activation */
}

bool regulator_cycle_deactivate(regulator_cycle *cycle, double *references, double *commands)
{
    for (int i = 0; i < REGULATOR_LEADS; i++) {
        references[i] = (double)NAN;
        commands[i] = i >= FIRST_EXPIRING ? 0 : cycle->target[i];
    }
    cycle->left_target = commands[0];
    cycle->left_position = cycle->report.readings[0];
    return isfinite(commands[0]);
}
