/* A player for the `hold` messages of a regulator node, written by sampled-regulator $version.
 * Do not edit it: export again. The node must run the same design.
 *
$facts
 *
 * Call order
 *   1. regulator_init, once.
 *   2. regulator_load, with each message.
 *   3. regulator_output, $output_rate.
 *
 * Times are nanoseconds on the clock of the node's stamps. With no segment to play, regulator_output gives the
 * command that stops the drive. So the drive stops by itself when the node or the link dies.
 *
 * No call allocates, blocks or uses global state. Calls on one state must not interrupt one another.
 */

#ifndef REGULATOR_H
#define REGULATOR_H

#include "prelude.h"

#define REGULATOR_DESIGN_SHA256 "$sha256"
#define REGULATOR_PERIOD ((regulator_real)$period) /* s */
#define REGULATOR_INPUTS $inputs /* entries of u */
#define REGULATOR_MESSAGE_SIZE $message_size /* entries of a message's `position` */

/* Sizes and parts of regulator_state. */
#define REGULATOR_HOLD_SIZE $hold_size
#define REGULATOR_TONES $tones
#define REGULATOR_QUEUE $queue

#include "hold.h"

typedef struct {
    int64_t start;
    regulator_real lifetime; /* s */
    regulator_wave wave;
} regulator_segment;

/* Private: the segment that plays, and those whose start is yet to come, oldest first. */
typedef struct {
    regulator_segment queue[REGULATOR_QUEUE];
    int count;
} regulator_state;

/* Start with nothing to play. */
void regulator_init(regulator_state *state);

/* Take a message that arrived at `now`: its stamp, and the `count` entries of its `position`. It plays from its
 * stamp until the next one starts or its lifetime ends. A lifetime of zero means stop.
 *
 * Returns false, and stops, if the message has the wrong size or an entry that is not finite, has already
 * expired, or starts too far ahead. The last two mean that the link has stalled or the clocks disagree. */
bool regulator_load(regulator_state *state, int64_t now, int64_t stamp, const regulator_real *position, size_t count);

/* Give the REGULATOR_INPUTS entries of u, which is always finite and within its limit. Returns whether a segment
 * is playing. */
bool regulator_output(regulator_state *state, int64_t now, regulator_real *u);

#ifdef __cplusplus
}
#endif

#endif
