/* What the checks against the model know of one sensor. */
typedef struct {
    regulator_real believed, suspect; /* the last reading that was used, and one that was skipped since */
    regulator_real recent_change, smallest_change;
    regulator_real sample, reviewed;             /* this period's reading, and the one before */
    regulator_real last_change, step;            /* between samples: the last, and the least so far */
    regulator_real innovation, effort_before;
    uint32_t still;                         /* periods without change */
    uint32_t reversals;                     /* a bit for each of the last changes in a row, set if it turned back */
    uint32_t streak, reversal_count, turns; /* `turns` counts the large reversals */
    uint32_t turns_before;                  /* of all sensors, when this one last changed */
} regulator_sensor;

/* The checks against the model. Times are in seconds from this period's start. */
typedef struct {
    regulator_sensor sensor[REGULATOR_OUTPUTS];
    regulator_real time, usual_gap, checks_from, push_room, speed_room; /* of the check for jumps */
    regulator_real peak_effort, blind_speed, blind_distance;
    regulator_real way, extreme, waited, ringing_for, commanded_at; /* of the check for oscillation */
    uint32_t swings, saturated;
    bool has_suspect, has_sample, is_due;
#ifdef HAS_SLIP
    regulator_real by_cart[3], by_pole[3], sine[3]; /* the stages of three filters */
    regulator_real slip_time, q, theta, speed, rate, gap, slipping_for, q_still, theta_still;
    bool has_slip_reading;
#endif
} regulator_monitor;
