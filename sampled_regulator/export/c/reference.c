/* ---- The reference: the set point plus a sinusoid, followed within a speed and an acceleration limit ---- */

static const regulator_real first_set_point[REGULATOR_REFERENCES] = $first_set_point;

typedef struct {
    regulator_real amplitude;    /* of the sinusoid */
    regulator_real acceleration; /* with which a glide ends */
    regulator_real top_speed;
    regulator_real speed_change; /* the most in one period */
} reference_plan;

static const reference_plan reference_plans[REGULATOR_REFERENCES] = $reference_plans;

static void reference_start(regulator_reference *reference, regulator_real position)
{
    reference->position = position;
    reference->goal = reference->set_point;
    reference->speed = reference->wave = 0;
    reference->phase = 0;
}

/* Move on by one period. Return the part of the move that is a glide, which is zero when on target. */
static regulator_real reference_advance(regulator_reference *reference, const reference_plan *plan)
{
    const regulator_real behind = reference->goal - reference->position;
#ifdef HAS_SINUSOID
    /* A whole turn is 2^64, so the phase wraps by itself and gathers no rounding. */
    reference->phase += UINT64_C($phase_step);
    const regulator_real high = REAL((uint32_t)(reference->phase >> 32)), low = REAL((uint32_t)reference->phase);
    const regulator_real turns = (high + low / REAL(4294967296.0)) / REAL(4294967296.0);
    const regulator_real wave = plan->amplitude * MATH(sin)(REAL(6.283185307179586) * turns);
#else
    const regulator_real wave = 0;
    if (behind == 0 && reference->speed == 0 && reference->goal == reference->set_point) return 0;
#endif
    const regulator_real goal = reference->set_point + wave, wave_step = wave - reference->wave;
    const regulator_real distance = MATH(fabs)(behind);
    const regulator_real closing =
        distance > 0 ? smaller(distance / REGULATOR_PERIOD, MATH(sqrt)(plan->acceleration * distance)) : 0;
    const regulator_real wanted = (goal - reference->goal) / REGULATOR_PERIOD + (behind < 0 ? -closing : closing);
    const regulator_real speed =
        clip(wanted, reference->speed - plan->speed_change, reference->speed + plan->speed_change);
    reference->speed = clip(speed, -plan->top_speed, plan->top_speed);
    reference->position += reference->speed * REGULATOR_PERIOD;
    reference->goal = goal;
    reference->wave = wave;
    const bool on_target = reference->speed == wanted && distance < $on_target;
    return on_target ? 0 : reference->speed * REGULATOR_PERIOD - wave_step;
}
