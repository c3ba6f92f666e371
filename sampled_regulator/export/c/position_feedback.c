/* ---- Feedback for a machine that behaves alike anywhere along its travel ----
 *
 * The estimator starts from the measured state. It is told of every glide of the reference, so that it does
 * not take one for a disturbance.
 */

/* y from the readings, once the reference is taken off the first. */
static const regulator_real to_outputs[REGULATOR_OUTPUTS][REGULATOR_OUTPUTS] = $to_outputs;

/* The first z from the readings and their rates, and how z changes when the machine moves by one unit. */
static const regulator_real z_from_reading[REGULATOR_OUTPUTS][REGULATOR_ORDER] = $z_from_reading;
static const regulator_real z_from_rate[REGULATOR_OUTPUTS][REGULATOR_ORDER] = $z_from_rate;
static const regulator_real z_from_travel[REGULATOR_ORDER] = $z_from_travel;
#ifdef HAS_YIELD

/* How far ahead of its reference the machine must be for the first u to be zero. */
static const regulator_real ahead_from_reading[REGULATOR_OUTPUTS] = $ahead_from_reading;
static const regulator_real ahead_from_rate[REGULATOR_OUTPUTS] = $ahead_from_rate;

static const regulator_real stiffness = $stiffness; /* u per unit of travel */
static const regulator_real first_lead = $first_lead; /* how far from the machine the reference may start */
static const regulator_real most_lead = $most_lead; /* and how far the input limit may push it */
static const regulator_real end_margin = $end_margin; /* of the track's length, since the machine overshoots */

/* Return the place nearest `wanted` that is clear of the track's ends, or no nearer to them than `start`. */
static regulator_real clear_of_ends(const regulator_state *state, regulator_real wanted, regulator_real start)
{
    const regulator_real length = state->track[1] - state->track[0];
    const regulator_real margin = isfinite(length) ? end_margin * length : 0;
    return clip(wanted, smaller(state->track[0] + margin, start), larger(state->track[1] - margin, start));
}
#endif

static void feedback_act(regulator_state *state, const regulator_real *reading)
{
    regulator_real y[REGULATOR_OUTPUTS];
    if (reading) {
        state->position = reading[0];
        for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
            y[i] = to_outputs[i][0] * (reading[0] - state->reference[0].position);
            for (int j = 1; j < REGULATOR_OUTPUTS; j++) y[i] += to_outputs[i][j] * reading[j];
        }
    }
    law_step(state, reading ? y : NULL);
}

static void feedback_engage(regulator_state *state, const regulator_real *reading, const regulator_real *rates)
{
    regulator_real ahead = 0;
#ifdef HAS_YIELD
    for (int j = 0; j < REGULATOR_OUTPUTS; j++) {
        ahead += ahead_from_reading[j] * reading[j] + ahead_from_rate[j] * rates[j];
    }
    ahead = reading[0] - clear_of_ends(state, reading[0] - clip(ahead, -first_lead, first_lead), reading[0]);
#endif
    reference_start(&state->reference[0], reading[0] - ahead);
    law_restart(state);
    law_shift(state, z_from_travel, ahead);
    for (int j = 0; j < REGULATOR_OUTPUTS; j++) {
        law_shift(state, z_from_reading[j], reading[j]);
        law_shift(state, z_from_rate[j], rates[j]);
    }
    feedback_act(state, reading);
}

static void feedback_step(regulator_state *state, const regulator_real *reading)
{
    regulator_reference *const reference = &state->reference[0];
    regulator_real glide = reference_advance(reference, &reference_plans[0]);
#ifdef HAS_YIELD
    if (state->saturated) {
        /* Give up position, not balance: move the reference to where the force would have been enough. */
        const regulator_real lead = reference->position - state->position;
        const regulator_real most = larger(most_lead, MATH(fabs)(lead));
        const regulator_real wanted = state->position + clip(lead - state->cut[0] / stiffness, -most, most);
        const regulator_real yielded = clear_of_ends(state, wanted, reference->position) - reference->position;
        reference->position += yielded;
        glide += yielded;
    }
#endif
    if (glide != 0) law_shift(state, z_from_travel, -glide);
    feedback_act(state, reading);
}
