#define REGULATOR_DRIFTING $drifting /* tones that move with a fundamental */
#define REGULATOR_FIXED (REGULATOR_ORDER - 2 * REGULATOR_DRIFTING * REGULATOR_OUTPUTS) /* the other entries of z */
#ifdef HAS_ORDERS
#define REGULATOR_OBSERVERS 1
#else
#define REGULATOR_OBSERVERS 2 /* the law's, and the residual's */

/* The frequency-locked loop of one fundamental. */
typedef struct {
    regulator_real tuning, lag; /* rad/s: of its resonators, and by how much they have lately trailed the tone */
    regulator_real noise_power; /* the running mean of the error's square */
    regulator_real detuning;    /* and of its part that turns the phasors */
    regulator_real tone_power;  /* of its phasors */
    int32_t collisions;         /* periods in which it and the next have lately been too close */
    int32_t holding;            /* periods for which a push still holds the estimate */
} regulator_lock;

typedef struct {
    regulator_real phasor[REGULATOR_OUTPUTS][2][REGULATOR_DRIFTING]; /* for each channel: real and imaginary parts */
    regulator_real offset[REGULATOR_OUTPUTS]; /* what a high-pass filter takes off each channel */
    regulator_lock lock[REGULATOR_FUNDAMENTALS];
} regulator_estimator;
#endif
