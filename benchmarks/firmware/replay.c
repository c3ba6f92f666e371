/* Replays the errors that the exported law and the bank each saw in their closed loops, and prints the cost of a step.
 *
 * On a computer that is the least CPU time in ns. On QEMU's Cortex-M4 it is the timer's counts.
 */

#include <stdint.h>

#include "bank.h"
#include "recorded.h"
#include "regulator.h"

static regulator_state state;
static volatile float sink;

static void replay_law(void)
{
    regulator_init(&state);
    for (int k = 0; k < COUNT; k++) {
        regulator_real u;
        regulator_sample(&state, &law_errors[k]);
        regulator_output(&state, 0, &u);
        sink = u;
    }
}

static void replay_bank(void)
{
    bank_init();
    for (int k = 0; k < COUNT; k++) sink = bank_step(bank_errors[k], frequencies[k]);
}

#ifdef __arm__
#define TIMER ((volatile uint32_t *)0x40000000u) /* it counts down, at the rate of the core's clock */
enum { TIMER_CONTROL, TIMER_VALUE, TIMER_RELOAD, SYS_WRITE0 = 0x04, SYS_EXIT = 0x18, APPLICATION_EXIT = 0x20026 };

static void host_call(uintptr_t operation, uintptr_t argument)
{
    register uintptr_t r0 __asm__("r0") = operation, r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

static void print_counts(void (*replay)(void))
{
    char text[] = "0000000000 ";
    TIMER[TIMER_RELOAD] = UINT32_MAX;
    TIMER[TIMER_CONTROL] = 1;
    const uint32_t before = TIMER[TIMER_VALUE];
    replay();
    uint32_t counts = (before - TIMER[TIMER_VALUE]) / COUNT;
    for (int digit = 9; counts; digit--, counts /= 10) text[digit] = (char)('0' + counts % 10);
    host_call(SYS_WRITE0, (uintptr_t)text);
}

int main(void)
{
    print_counts(replay_law);
    print_counts(replay_bank);
    host_call(SYS_EXIT, state.status == REGULATOR_ENGAGED ? APPLICATION_EXIT : 0);
}
#else
#include <stdio.h>
#include <time.h>

int main(void)
{
    enum { ROUNDS = 100 };
    void (*volatile replays[])(void) = {replay_law, replay_bank};
    double best[] = {1e9, 1e9};
    for (int round = 0; round < 2 * ROUNDS; round++) {
        const clock_t start = clock();
        replays[round % 2]();
        const double each = 1e9 * (double)(clock() - start) / CLOCKS_PER_SEC / COUNT;
        if (each < best[round % 2]) best[round % 2] = each;
    }
    printf("%g %g\n", best[0], best[1]);
    return state.status != REGULATOR_ENGAGED;
}
#endif
