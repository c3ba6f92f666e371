/* ---- The regulator in a control loop that has a clock: all the logic of the ros2_control controller ----
 *
 * The loop may run at any rate from REGULATOR_SLOWEST_RATE up, and may miss cycles. Call init, set_parameter and
 * configure once. Then call activate, update in each cycle, and deactivate, as often as the controller is switched.
 */

#define REGULATOR_SLOWEST_RATE $slowest_rate /* Hz */
#ifdef HAS_SERVO
#define REGULATOR_MOST_PASSED 2 /* further interfaces of the joint, such as a velocity beside its position */
#define REGULATOR_COMMANDS (1 + REGULATOR_MOST_PASSED)
#define REGULATOR_LEADS REGULATOR_COMMANDS /* references from the controller ahead */
#else
#define REGULATOR_MOST_PASSED 0
#define REGULATOR_COMMANDS REGULATOR_INPUTS
#define REGULATOR_LEADS REGULATOR_REFERENCES
#endif

/* What the diagnostics show. The counts are since init. */
typedef struct {
    regulator_status status;
    regulator_fault fault;
    uint32_t periods, lost, overruns, saturated, refused_references, outliers;
    double readings[REGULATOR_OUTPUTS]; /* before offsets and signs */
} regulator_report;

typedef struct {
    regulator_state regulator;
    regulator_report report; /* yours to read */

    /* Private: the parameters. */
    regulator_limits limits;
    double offset[REGULATOR_OUTPUTS], sign[REGULATOR_OUTPUTS];
    double autostart, hold_position, target_timeout;
    double interval; /* s between two cycles */

    /* Private: the state. Times are in ns. */
    int64_t now, period_start;
    double reading[REGULATOR_OUTPUTS]; /* the last usable one */
    int64_t reading_time;
    bool has_time, has_restarted;
#ifdef HAS_SERVO
    double target[REGULATOR_COMMANDS], target_age[REGULATOR_COMMANDS];
    double left_target, left_position; /* at the last deactivation */
    double start_reading;              /* at the last activation, until the reference moves on */
#else
    bool was_led, holds_position; /* whether a reference has ever come, and whether the set point is where it engages */
#endif
} regulator_cycle;

/* The names of the numeric parameters, as the ROS node has them. The last entry is NULL. */
extern const char *const regulator_cycle_parameters[];

/* Forget everything, and take the default parameters. */
void regulator_cycle_init(regulator_cycle *cycle);

/* Give a parameter `count` numbers, with 1 for true. Returns NULL, or else what was expected. */
const char *regulator_cycle_set_parameter(regulator_cycle *cycle, const char *name, const double *values, size_t count);

/* Take up the parameters, for a loop at `rate` Hz. Returns NULL, or else what is wrong. */
const char *regulator_cycle_configure(regulator_cycle *cycle, double rate);

/* Begin to command. `readings` are the raw ones, and `commanded` is what the first command interface holds: any may be
 * NaN. Gives the REGULATOR_LEADS `references` that a controller ahead may start from, which are NaN if there are none.
 * A fault stays latched. */
void regulator_cycle_activate(regulator_cycle *cycle, const double *readings, double commanded, double *references);

/* Run one cycle at `now`, in ns. `readings` is NULL if they could not be read. Each of `references` is NaN unless it is
 * new, and is NaN afterwards, so none is used twice. Returns whether there are `commands`, which are then finite. */
bool regulator_cycle_update(
    regulator_cycle *cycle, int64_t now, const double *readings, double *references, double *commands);

/* Give the last commands, and make the references NaN. Returns whether there are any. */
bool regulator_cycle_deactivate(regulator_cycle *cycle, double *references, double *commands);

/* Arm or disarm. Either clears a fault. */
void regulator_cycle_enable(regulator_cycle *cycle, bool enable);

/* The node's names for a status and a fault. */
const char *regulator_status_name(regulator_status status);
const char *regulator_fault_name(regulator_fault fault);
