#include "servo.c"

#include "runaway.c"

/* Give the law the servo's error, or let it run on its prediction. */
static void feedback_act(regulator_state *state, bool has_error)
{
    if (has_error) watch_runaway(state);
    law_step(state, has_error && !state->servo.is_upset ? &state->servo.error : NULL);
}

#ifdef HAS_ORDERS
/* ---- Feedback for orders: the tracking law, with the joint's speed as its fundamental ----
 *
 * The internal model always turns with the joint, so what it has learned stays in step through a stop. It learns and
 * acts only within the design's speeds. Each direction has its own, since friction and delay change sign with it.
 */

/* The shares by which the speed may lie beyond its range for the correction to begin, and to go on. */
static const regulator_real enter_slack = $enter_slack, leave_slack = $leave_slack;
static const regulator_real lowest_order = $lowest_order;
static const regulator_real look_ahead = $look_ahead; /* s, to where the next segment has its effect */

static void feedback_engage(regulator_state *state, const regulator_real *reading)
{
    regulator_orders *const orders = &state->orders;
    (void)reading;
    law_restart(state);
    memset(orders, 0, sizeof *orders);
    orders->time = state->servo.time;
    orders->angle = orders->ahead = orders->other_angle = state->servo.position;
    orders->direction = 1;
    feedback_act(state, false);
}

/* Swap in the other direction's tones, turned on by the angle that the joint has moved since they were put away. */
static void reverse(regulator_state *state)
{
    regulator_orders *const orders = &state->orders;
    orders->direction = -orders->direction;
    for (int c = 0, s = REGULATOR_DRIFTING; c < REGULATOR_DRIFTING; c++, s++) {
        const regulator_real angle = harmonic[c] * (orders->direction * (orders->ahead - orders->other_angle));
        const regulator_real cosine = orders->other_tones[c], sine = orders->other_tones[s];
        orders->other_tones[c] = state->z[0][c];
        orders->other_tones[s] = state->z[0][s];
        state->z[0][c] = MATH(cos)(angle) * cosine + MATH(sin)(angle) * sine;
        state->z[0][s] = MATH(cos)(angle) * sine - MATH(sin)(angle) * cosine;
    }
    orders->other_angle = orders->ahead;
}

/* With no reading, the joint is taken to keep its speed. */
static void feedback_step(regulator_state *state, const regulator_real *reading)
{
    regulator_orders *const orders = &state->orders;
    const regulator_servo *const servo = &state->servo;
    const regulator_real half = REGULATOR_PERIOD / 2;
    if (reading) orders->time = clip(orders->time, servo->time - half, servo->time + half);
    const regulator_real angle = servo->position + orders->speed * (orders->time - servo->time);
    orders->speed += ((angle - orders->angle) / REGULATOR_PERIOD - orders->speed) / 2;
    orders->angle = angle;
    if (state->weight == 0 && orders->speed * orders->direction < 0) reverse(state);

    const regulator_real slack = orders->is_active ? leave_slack : enter_slack;
    const regulator_real forward = orders->speed * orders->direction, ahead = angle + look_ahead * orders->speed;
    orders->is_active = ranges[0][0] * (1 - slack) <= forward && forward <= ranges[0][1] * (1 + slack);
    if (orders->is_active) { /* less than a whole cycle says little about a tone, so the first is acted on slowly */
        regulator_real *const cycles = &orders->cycles[orders->direction < 0];
        *cycles = smaller(*cycles + forward * REGULATOR_PERIOD * lowest_order / full_turn, 1);
        state->weight = smaller(state->weight + REGULATOR_PERIOD / fade_time, *cycles * *cycles);
    } else {
        state->weight = larger(state->weight - REGULATOR_PERIOD / fade_time, 0);
    }
    state->fundamentals[0] = orders->direction * (ahead - orders->ahead) / REGULATOR_PERIOD;
    orders->ahead = ahead;
    feedback_act(state, reading && orders->is_active);
}
#else
/* ---- Feedback: the law is fed the servo's error ---- */

static void feedback_step(regulator_state *state, const regulator_real *reading)
{
    feedback_act(state, reading != NULL);
}

static void feedback_engage(regulator_state *state, const regulator_real *reading)
{
    law_restart(state);
    feedback_step(state, reading);
}
#endif
