/* ---- Feedback: the law is fed the distance between the readings and the references ---- */

/* Each reference is that of the reading with the same index. */
static void feedback_act(regulator_state *state, const regulator_real *reading)
{
    regulator_real y[REGULATOR_OUTPUTS];
    if (reading) {
        for (int i = 0; i < REGULATOR_OUTPUTS; i++) y[i] = reading[i];
        for (int i = 0; i < REGULATOR_REFERENCES; i++) y[i] -= state->reference[i].position;
    }
    law_step(state, reading ? y : NULL);
}

static void feedback_engage(regulator_state *state, const regulator_real *reading)
{
    law_restart(state);
#ifdef HAS_GLIDE
    for (int i = 0; i < REGULATOR_REFERENCES; i++) reference_start(&state->reference[i], reading[i]);
#else
    for (int i = 0; i < REGULATOR_REFERENCES; i++) reference_start(&state->reference[i], state->reference[i].set_point);
#endif
    feedback_act(state, reading);
}

static void feedback_step(regulator_state *state, const regulator_real *reading)
{
    for (int i = 0; i < REGULATOR_REFERENCES; i++) reference_advance(&state->reference[i], &reference_plans[i]);
    feedback_act(state, reading);
}
