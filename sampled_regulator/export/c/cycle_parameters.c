/* ---- The control loop's parameters ---- */

const char *const regulator_cycle_parameters[] = {
    "autostart", "stale_timeout", "output_limits", "model_tolerance", "home", "swing_up",
#ifdef HAS_SERVO
    "target_timeout",
#endif
#ifdef HAS_TRACK
    "position_offset", "position_sign", "cart_offset", "cart_sign", "track_limits", "hold_position",
#endif
#ifdef HAS_TILT
    "angle_offset", "angle_sign", "engage_angle", "engage_rate", "angle_limit",
#endif
    NULL};

void regulator_cycle_init(regulator_cycle *cycle)
{
    memset(cycle, 0, sizeof *cycle);
    regulator_init(&cycle->regulator);
    regulator_cycle_enable(cycle, false);
    cycle->limits = default_limits;
    cycle->target_timeout = $target_timeout;
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) cycle->sign[i] = 1;
#ifdef HAS_SERVO
    cycle->left_target = cycle->left_position = (double)NAN;
#endif
}

/* Return where a parameter of one number is kept, or NULL. */
static double *place_of_parameter(regulator_cycle *cycle, const char *name)
{
    const struct {
        const char *name;
        double *place;
    } known[] = {
        {"autostart", &cycle->autostart},
        {"stale_timeout", &cycle->limits.stale_timeout},
        {"target_timeout", &cycle->target_timeout},
#ifdef HAS_TRACK
        {"position_offset", &cycle->offset[$position]},
        {"position_sign", &cycle->sign[$position]},
        {"cart_offset", &cycle->offset[$position]},
        {"cart_sign", &cycle->sign[$position]},
        {"hold_position", &cycle->hold_position},
#endif
#ifdef HAS_TILT
        {"angle_offset", &cycle->offset[$tilt]},
        {"angle_sign", &cycle->sign[$tilt]},
        {"engage_angle", &cycle->limits.engage_angle},
        {"engage_rate", &cycle->limits.engage_rate},
        {"angle_limit", &cycle->limits.angle_limit},
#endif
    };
    for (size_t i = 0; i < sizeof known / sizeof known[0]; i++) {
        if (strcmp(name, known[i].name) == 0) return known[i].place;
    }
    return NULL;
}

const char *regulator_cycle_set_parameter(regulator_cycle *cycle, const char *name, const double *values, size_t count)
{
    if (count == 0 || !all_finite(values, (int)count)) return "finite numbers";
    if (strcmp(name, "home") == 0 || strcmp(name, "swing_up") == 0) {
        return values[0] == 0 ? NULL : "false, since only the regulator node has manoeuvres";
    }
    if (strcmp(name, "output_limits") == 0) {
        if (count != 1 && count != REGULATOR_OUTPUTS) return "one number, or one for each joint";
        for (size_t i = 0; i < REGULATOR_OUTPUTS; i++) cycle->limits.outputs[i] = values[i % count];
        return NULL;
    }
#ifdef HAS_TRACK
    if (strcmp(name, "track_limits") == 0) {
        if (count != 2 || !(values[0] < values[1])) return "[lowest q, highest q]";
        memcpy(cycle->limits.track, values, sizeof cycle->limits.track);
        return NULL;
    }
#endif
    if (strcmp(name, "model_tolerance") == 0) {
        return count == 1 && regulator_set_model_tolerance(&cycle->regulator, values[0]) ? NULL : "1 or more, or 0";
    }
    double *const place = place_of_parameter(cycle, name);
    if (!place) return "the name of a parameter";
    if (count != 1) return "one number";
    if (strstr(name, "_sign") && fabs(values[0]) != 1) return "1 or -1";
    if (strcmp(name, "stale_timeout") != 0 || values[0] != 0) *place = values[0]; /* 0 keeps the default */
    return NULL;
}

const char *regulator_cycle_configure(regulator_cycle *cycle, double rate)
{
    if (!(rate >= REGULATOR_SLOWEST_RATE && isfinite(rate))) {
        return "update_rate: expected at least $slowest_rate Hz, at which this design changes its command";
    }
    if (!(cycle->target_timeout > 0)) return "target_timeout: expected a time above 0";
    if (!regulator_set_limits(&cycle->regulator, &cycle->limits)) {
        return "expected limits above 0, stale_timeout above the period ($period s), and engage_angle <= angle_limit";
    }
    cycle->interval = 1 / rate;
    regulator_cycle_enable(cycle, cycle->autostart != 0);
    return NULL;
}

const char *regulator_status_name(regulator_status status)
{
    const char *const names[] = {"disarmed", "armed", "engaged", "fault"};
    return names[status];
}

const char *regulator_fault_name(regulator_fault fault)
{
    const char *const names[] = {
        $fault_names};
    return names[fault];
}
