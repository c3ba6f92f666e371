/* ---- Friction compensation ----
 *
 * An inner loop makes the real joint follow a model that has no friction and is driven by the law's u. A feed-forward
 * takes its sign from the speed that the joint would reach without friction, and learns its size from how the
 * estimated load jumps at each reversal.
 */

/* Over a substep, the model's mean acceleration is on_speed speed + on_input u + on_readings . reading. */
static const regulator_real on_speed = $on_speed, on_input = $on_input;
static const regulator_real on_readings[REGULATOR_OUTPUTS] = $on_readings;

static const regulator_real delay = $delay; /* s from a reading to its effect */

/* The least and the most u that the plant can get. */
static const regulator_real delivered[2] = $delivered;

typedef struct {
    regulator_real gap;    /* these gains serve readings that are less than so many seconds apart */
    regulator_real fading; /* per substep, of a reversal's weight */
    regulator_real on_deviation, on_deviation_speed;
    regulator_real to_deviation, to_deviation_speed, to_load; /* from a reading's innovation */
} inner_gains;

enum { GAIN_SETS = $gain_sets, HISTORY = $history };
static const inner_gains gains_by_gap[GAIN_SETS] = $gains_by_gap;
#ifdef HAS_FRICTION

static const regulator_real stated_friction = $stated_friction; /* in u's units, at a positive speed */
static const regulator_real ramp = $ramp; /* the speed at which the feed-forward is full */
static const regulator_real learning = $learning, most_scale = $most_scale;
#endif

static regulator_real coupling_of(const regulator_real *reading)
{
    regulator_real sum = 0;
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) sum += on_readings[i] * reading[i];
    return sum;
}

static regulator_real model_acceleration(const regulator_friction *inner, regulator_real u)
{
    const regulator_real coupling = inner->coupling + inner->coupling_rate * (inner->age + step_length / 2);
    return on_speed * inner->speed + on_input * u + coupling;
}

static regulator_real deviation_acceleration(const regulator_friction *inner)
{
    return on_speed * inner->deviation_speed + on_input * (inner->correction + inner->load);
}

static void friction_start(regulator_friction *inner, const regulator_real *reading, const regulator_real *rates)
{
    memset(inner, 0, sizeof *inner);
    inner->position = reading[0] + rates[0] * delay;
    inner->speed = rates[0];
    inner->coupling = coupling_of(reading);
    inner->coupling_rate = coupling_of(rates);
    inner->gains = GAIN_SETS - 1;
    inner->age = delay;
    inner->scale = 1;
}

/* Take in the newest reading, which was taken `wait` seconds before this substep was due. */
static void friction_correct(regulator_friction *inner, regulator_real wait)
{
    const regulator_real gap = inner->newest_time - inner->used_time;
    inner->used_time = inner->newest_time;
    inner->gains = 0;
    while (inner->gains < GAIN_SETS - 1 && gap >= gains_by_gap[inner->gains].gap) inner->gains++;
    const inner_gains *const gains = &gains_by_gap[inner->gains];

    regulator_real position = inner->position + inner->deviation, speed = inner->speed + inner->deviation_speed;
    regulator_real left = inner->age = delay + wait;
    for (int i = 0; i < HISTORY; i++) { /* back to when the reading was taken */
        const regulator_real span = i == HISTORY - 1 ? left : smaller(left, step_length);
        const regulator_real acceleration = inner->history[i] + on_input * inner->load;
        position -= (speed - acceleration * span / 2) * span;
        speed -= acceleration * span;
        left -= span;
    }
    const regulator_real innovation = inner->newest[0] - position, load_change = gains->to_load * innovation;
    inner->deviation += (gains->to_deviation + gains->to_deviation_speed * wait) * innovation;
    inner->deviation_speed += gains->to_deviation_speed * innovation;
    inner->load += load_change;
    const regulator_real coupling = coupling_of(inner->newest);
    inner->coupling_rate = (coupling - inner->coupling) / larger(gap, step_length);
    inner->coupling = coupling;
#ifdef HAS_FRICTION
    const regulator_real reversal = inner->direction - inner->settled_direction;
    inner->scale = clip(inner->scale - learning * reversal * load_change / stated_friction, 0, most_scale);
    inner->fading = gains->fading;
#endif
}

/* Set the u that the plant should get in this substep, from the law's. */
static void friction_decide(regulator_friction *inner, regulator_real u)
{
    const inner_gains *const gains = &gains_by_gap[inner->gains];
    inner->correction =
        -gains->on_deviation * inner->deviation - gains->on_deviation_speed * inner->deviation_speed - inner->load;
    regulator_real wanted = u + inner->correction;
#ifdef HAS_FRICTION
    const regulator_real change = (model_acceleration(inner, u) + deviation_acceleration(inner)) * step_length;
    const regulator_real speed = inner->speed + inner->deviation_speed + change;
    inner->direction = clip(speed / (ramp + MATH(fabs)(change) / 2), -1, 1);
    wanted += inner->scale * stated_friction * inner->direction;
#endif
    inner->input = clip(wanted, delivered[0], delivered[1]);
    /* Anti-windup: the model goes without what the real joint cannot get, so the two do not part. */
    inner->model_input = u + (inner->input - wanted);
}

/* Move on by a substep. */
static void friction_advance(regulator_friction *inner)
{
    const regulator_real h = step_length, model = model_acceleration(inner, inner->model_input);
    const regulator_real deviating = deviation_acceleration(inner);
    inner->position += (inner->speed + model * h / 2) * h;
    inner->speed += model * h;
    inner->deviation += (inner->deviation_speed + deviating * h / 2) * h;
    inner->deviation_speed += deviating * h;
    for (int i = HISTORY - 1; i > 0; i--) inner->history[i] = inner->history[i - 1];
    inner->history[0] = model + deviating - on_input * inner->load;
    inner->age += h;
    inner->settled_direction += inner->fading * (inner->direction - inner->settled_direction);
    inner->substep++;
}

static void friction_begin_period(regulator_friction *inner)
{
    while (inner->has_input && inner->substep < 0) friction_advance(inner); /* a period went by with no output */
    inner->substep -= REGULATOR_SUBSTEPS;
    inner->newest_time -= REGULATOR_PERIOD;
    inner->used_time -= REGULATOR_PERIOD;
}

static void friction_observe(regulator_friction *inner, regulator_real time, const regulator_real *reading)
{
    if (time <= inner->newest_time) return;
    inner->newest_time = time;
    memcpy(inner->newest, reading, sizeof inner->newest);
}

/* Return the compensated u. It is decided at the first call in each substep, from the newest reading. */
static regulator_real friction_input(regulator_friction *inner, int substep, regulator_real u)
{
    if (inner->has_input && substep <= inner->substep) return inner->input;
    while (inner->has_input && inner->substep < substep) friction_advance(inner);
    inner->substep = substep;
    inner->has_input = true;
    if (inner->newest_time > inner->used_time) {
        friction_correct(inner, REAL(substep) * step_length - inner->newest_time);
    }
    friction_decide(inner, u);
    return inner->input;
}
