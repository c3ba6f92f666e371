/* The rival of the exported law: proportional control plus a bank of resonators, which is given the frequency.
 *
 * It has no estimator, no limit and no checks. `bank.h` holds its gains, for the odd harmonics 1, 3, 5 and so on.
 */

#include <math.h>

#include "bank.h"

static const float gain[TONES][2] = GAINS;
static float phasor[TONES][2];

void bank_init(void)
{
    for (int k = 0; k < TONES; k++) phasor[k][0] = phasor[k][1] = 0;
}

/* Return u from the error and the fundamental in rad/s. One sine and cosine serve all the harmonics. */
float bank_step(float error, float frequency)
{
    float cosine = cosf(frequency * PERIOD), sine = sinf(frequency * PERIOD), u = -PROPORTIONAL * error;
    const float double_cosine = cosine * cosine - sine * sine, double_sine = 2 * cosine * sine;
    for (int k = 0; k < TONES; k++) {
        const float real = phasor[k][0], imaginary = phasor[k][1];
        u += real;
        phasor[k][0] = cosine * real - sine * imaginary + gain[k][0] * error;
        phasor[k][1] = sine * real + cosine * imaginary + gain[k][1] * error;
        const float next_cosine = cosine * double_cosine - sine * double_sine;
        sine = sine * double_cosine + cosine * double_sine;
        cosine = next_cosine;
    }
    return u;
}
