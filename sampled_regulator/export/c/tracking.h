#define REGULATOR_DRIFTING $drifting /* tones that move with a fundamental */

/* The frequency-locked loop of one fundamental. */
typedef struct {
    regulator_real tuning, lag; /* rad/s: of its resonators, and by how much they have lately trailed the tone */
    regulator_real power, pull; /* running means of the error's square, and of its part that turns the phasors */
    regulator_real tone;        /* the power of its phasors */
    int32_t pressed;            /* periods for which it and the next have lately pressed on each other */
    int32_t waiting;            /* periods for which a push still holds the estimate */
} regulator_lock;

typedef struct {
    regulator_real phasor[REGULATOR_OUTPUTS][2][REGULATOR_DRIFTING]; /* for each channel: real and imaginary parts */
    regulator_real offset[REGULATOR_OUTPUTS]; /* what a high-pass filter takes off each channel */
    regulator_lock lock[REGULATOR_FUNDAMENTALS];
} regulator_estimator;
