/* What it takes to brake an acceleration drive. Times are in seconds from this period's start. */
typedef struct {
    regulator_real position, speed, acceleration, time; /* by dead reckoning from what was sent */
    regulator_real called_at, since_letting_go;
    regulator_real stall_distance, stall_speed; /* what a leap of the clock adds, if it was a stall */
    regulator_real reading, reading_time;       /* the last while driven */
    regulator_real creep_from, creep_time;      /* after braking: where a speed is measured from */
    regulator_real creep_seen, trim_sign, trimmed;
    int trims_left, creep_readings;
    bool is_driven, has_reading, may_have_stalled;
} regulator_brake;
