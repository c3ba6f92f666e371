#include "board.h"
#include "regulator.h"

/* One tick for each substep. A true hold has none, and wants as many as the drive can follow. */
enum { TICKS = REGULATOR_SUBSTEPS ? REGULATOR_SUBSTEPS : 32 };

static regulator_state state;

int main(void)
{
    const regulator_real tick = REGULATOR_PERIOD / TICKS;
    regulator_real y[REGULATOR_OUTPUTS], u[REGULATOR_INPUTS];

    regulator_init(&state);
    board_start_timer(tick);
    for (int i = 0;; i = (i + 1) % TICKS) {
        board_wait_for_tick();
        const regulator_real *reading = board_read(y) ? y : NULL;
        const regulator_real elapsed = (regulator_real)i * tick;
        if (i == 0) regulator_sample(&state, reading);
        if (i > 0) regulator_observe(&state, elapsed, reading);
        regulator_output(&state, elapsed + tick / 2, u); /* u for the middle of this tick */
        board_write(u);
    }
}
