/* Friction compensation. Times are in seconds from this period's start. */
typedef struct {
    regulator_real position, speed;            /* of a model that has no friction */
    regulator_real deviation, deviation_speed; /* the real joint's, less the model's */
    regulator_real load;                       /* on the real joint beyond the model, in u's units */
    regulator_real coupling, coupling_rate;    /* the acceleration that the other joints cause */
    regulator_real history[$history];                 /* the real joint's past accelerations, newest first */
    regulator_real age;                        /* of the last reading, when this substep starts to act */
    regulator_real scale;                      /* the learned friction, over the stated one */
    regulator_real direction, settled_direction, fading;
    regulator_real model_input, correction, input; /* of this substep */
    regulator_real newest[REGULATOR_OUTPUTS], newest_time, used_time;
    int gains, substep;
    bool has_input;
} regulator_friction;
