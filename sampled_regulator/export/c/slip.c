/* ---- A stepper that slips: the pole is an accelerometer, and tells what its pivot really did ---- */

/* The pole's free acceleration is stiffness sin(theta) - damping rate, and the cart's takes off coupling cos(theta). */
static const regulator_real pole_stiffness = $pole_stiffness, pole_damping = $pole_damping;
static const regulator_real pole_coupling = $pole_coupling;
static const regulator_real slip_smoothing = $slip_smoothing, slip_time = $slip_time; /* s */
static const regulator_real frozen_time = $frozen_time; /* s without change that blame a sensor instead */
static const regulator_real mismatch = $mismatch; /* of gravity: more than a load or a rubbing pivot explains */
static const regulator_real followed = $followed; /* the share of the counted acceleration that the cart must make */

/* A rate through three like low-pass filters, from its `change` over `gap` seconds. */
static void smooth(regulator_real *stages, regulator_real change, regulator_real gap)
{
    const regulator_real share = gap / (slip_smoothing + gap);
    stages[0] += (change - gap * stages[0]) / (slip_smoothing + gap);
    stages[1] += share * (stages[0] - stages[1]);
    stages[2] += share * (stages[1] - stages[2]);
}

/* Take in the newest believed reading, and return whether the cart has not followed the motor. */
static bool has_slipped(regulator_monitor *monitor, regulator_real tolerance)
{
    const regulator_real q = monitor->sensor[$position].believed, theta = monitor->sensor[$tilt].believed;
    const regulator_real gap = monitor->time - monitor->slip_time, moved = q - monitor->q, before = monitor->theta;
    const bool has_gap = monitor->has_slip_reading && gap > 0;
    monitor->has_slip_reading = true;
    monitor->slip_time = monitor->time;
    monitor->q = q;
    monitor->theta = theta;
    if (!has_gap) return false;
    const regulator_real speed = moved / gap, rate = (theta - before) / gap;
    if (monitor->gap > 0) { /* the changes of both speeds belong to the middle one of three readings */
        const regulator_real span = (gap + monitor->gap) / 2, sine = MATH(sin)(before);
        const regulator_real unforced = span * (pole_stiffness * sine - pole_damping * (rate + monitor->rate) / 2);
        smooth(monitor->by_pole, (unforced - (rate - monitor->rate)) / pole_stiffness, span);
        smooth(monitor->by_cart, pole_coupling * MATH(cos)(before) * (speed - monitor->speed) / pole_stiffness, span);
        smooth(monitor->sine, span * sine, span);
    }
    monitor->speed = speed;
    monitor->rate = rate;
    monitor->gap = gap;

    /* A push on the pole also makes them disagree, but then the pole tells of more than the cart, and not less. */
    const regulator_real by_pole = monitor->by_pole[2], by_cart = monitor->by_cart[2];
    const regulator_real room = 1 + MATH(fabs)(monitor->sine[2]) + MATH(fabs)(rate) / MATH(sqrt)(pole_stiffness);
    const bool disagree = MATH(fabs)(by_pole - by_cart) > tolerance * mismatch * room;
    const bool lags = disagree && by_pole * by_cart < followed * by_cart * by_cart && MATH(fabs)(by_cart) > mismatch;
    monitor->slipping_for = lags ? monitor->slipping_for + gap : larger(monitor->slipping_for - gap / 2, 0);
    monitor->q_still = speed != 0 ? 0 : monitor->q_still + gap;
    monitor->theta_still = rate != 0 ? 0 : monitor->theta_still + gap;
    if (disagree && larger(monitor->q_still, monitor->theta_still) > frozen_time) return false; /* the sensor's fault */
    return monitor->slipping_for > tolerance * slip_time;
}
