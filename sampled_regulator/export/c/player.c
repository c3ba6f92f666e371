/* Written by sampled-regulator $version from the design with sha256
 * $sha256. The header says how to call it. */

#include "regulator.h"

#include "arithmetic.c"

#include "hold.c"

/* ---- The player ---- */

/* How long after its arrival a segment may start: the design's delay, and a period to spare. */
static const regulator_real longest_wait = $longest_wait;

/* Unsigned arithmetic, since the difference of two wild stamps can overflow. */
static regulator_real seconds_between(int64_t earlier, int64_t later)
{
    const uint64_t forward = (uint64_t)later - (uint64_t)earlier;
    return (later < earlier ? -REAL(0 - forward) : REAL(forward)) / REAL(1e9);
}

static void drop_oldest(regulator_state *state)
{
    state->count--;
    for (int i = 0; i < state->count; i++) state->queue[i] = state->queue[i + 1];
}

/* Drop the segments that have been replaced or have expired, and all of them if the clock has jumped back. */
static void drop_finished(regulator_state *state, int64_t now)
{
    while (state->count > 1 && state->queue[1].start <= now) drop_oldest(state);
    if (state->count == 0) return;
    const regulator_real elapsed = seconds_between(state->queue[0].start, now);
    if (elapsed >= state->queue[0].lifetime) drop_oldest(state);
    if (elapsed < -longest_wait) state->count = 0;
}

static bool is_playable(regulator_real elapsed, const regulator_real *position)
{
    const regulator_real lifetime = position[REGULATOR_MESSAGE_SIZE - 1];
    return all_finite(position, REGULATOR_MESSAGE_SIZE) && lifetime > larger(elapsed, 0) && elapsed >= -longest_wait;
}

void regulator_init(regulator_state *state)
{
    memset(state, 0, sizeof *state);
}

bool regulator_load(regulator_state *state, int64_t now, int64_t stamp, const regulator_real *position, size_t count)
{
    drop_finished(state, now);
    while (state->count > 0 && state->queue[state->count - 1].start >= stamp) state->count--;
    const bool is_whole = position && count == REGULATOR_MESSAGE_SIZE;
    if (!is_whole || !is_playable(seconds_between(stamp, now), position) || state->count == REGULATOR_QUEUE) {
        state->count = 0;
        return is_whole && position[REGULATOR_MESSAGE_SIZE - 1] == 0;
    }
    regulator_segment *const segment = &state->queue[state->count++];
    segment->start = stamp;
    segment->lifetime = position[REGULATOR_MESSAGE_SIZE - 1];
#ifdef HAS_DRIFT
    const regulator_real *named = position + REGULATOR_INPUTS + REGULATOR_HOLD_SIZE; /* all but the constant's */
    for (int k = 0; k < REGULATOR_TONES; k++) segment->wave.frequency[k] = tone_frequency[k] > 0 ? *named++ : 0;
#endif
    wave_set(&segment->wave, position, position + REGULATOR_INPUTS);
    return true;
}

bool regulator_output(regulator_state *state, int64_t now, regulator_real *u)
{
    const regulator_segment *const segment = &state->queue[0];
    drop_finished(state, now);
    if (state->count > 0 && segment->start <= now) {
        const bool is_finite = wave_play(&segment->wave, seconds_between(segment->start, now), u);
        limit_input(u);
        if (is_finite) return true;
        state->count = 0;
    }
    for (int i = 0; i < REGULATOR_INPUTS; i++) u[i] = 0;
    return false;
}
