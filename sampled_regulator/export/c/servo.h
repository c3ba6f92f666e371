#define REGULATOR_SERVO_MODES $servo_modes
#define REGULATOR_WAITING $waiting

/* A high-pass filter, after a low-pass one that gives the rate if the servo takes velocities. */
typedef struct {
    regulator_real rate, value;
} regulator_filter;

/* A joint that has its own servo. Times are in seconds from this period's start. */
typedef struct {
    /* Its model. */
    regulator_real target, mode[REGULATOR_SERVO_MODES][2], model_time, travel;
    regulator_real waiting[REGULATOR_WAITING][2]; /* a ring of the targets that are yet to act, and when they do */
    int first_waiting, waiting_count;
    /* Its error, as of the newest reading. */
    regulator_real time, position, error;
    regulator_filter distance, speed;
    regulator_real mean_speed, trailing, sums[5], on_speed, on_lead;
    regulator_real recovering, upset_for; /* s */
    /* The last correction, and how far it has faded since letting go. */
    regulator_real correction, faded, output_time;
    bool has_target, has_reading, is_upset;
} regulator_servo;

/* The check that the correction does not make the error worse. It works in cycles of the lowest tone. */
typedef struct {
    regulator_real squares, largest; /* in this cycle: the error's, summed, and the largest correction */
    regulator_real alone;            /* the largest rms error of a cycle that stood for the servo alone */
    int32_t periods, bad_cycles;
    bool was_saturated, knows_alone;
} regulator_runaway;
#ifdef HAS_ORDERS

/* How the internal model follows the joint's angle. */
typedef struct {
    regulator_real time, angle, speed, ahead, direction;
    regulator_real other_tones[2 * REGULATOR_DRIFTING], other_angle; /* as learned in the other direction */
    regulator_real cycles[2]; /* of the lowest order, learned from forward and in reverse */
    bool is_active;
} regulator_orders;
#endif
