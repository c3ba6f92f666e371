#ifdef HAS_WAVE
/* One segment of the hold: u = offset + the sum over the tones of cosine cos(w t) + sine sin(w t). */
typedef struct {
    regulator_real offset[REGULATOR_INPUTS];
    regulator_real cosine[REGULATOR_INPUTS][REGULATOR_TONES];
    regulator_real sine[REGULATOR_INPUTS][REGULATOR_TONES];
#ifdef HAS_DRIFT
    regulator_real frequency[REGULATOR_TONES]; /* w, in rad/s */
#endif
#ifdef HAS_POWER
    regulator_real power[REGULATOR_INPUTS]; /* the tones' squared amplitudes, summed */
#endif
} regulator_wave;
#else
/* One segment of the hold. u has one value in a period: offset + tones. */
typedef struct {
    regulator_real offset[REGULATOR_INPUTS], tones[REGULATOR_INPUTS];
#ifdef HAS_POWER
    regulator_real power[REGULATOR_INPUTS]; /* the tones' squared amplitudes, summed */
#endif
} regulator_wave;
#endif
