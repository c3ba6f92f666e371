/* board.h for QEMU. The simulator is at the other end of standard input and output, reached by semihosting.
 *
 * Each tick reads [whether there is a reading; y], and writes [u; status; fault; and for the two calls, the timer
 * counts and the bytes of stack that each took]. The linker's --wrap puts the measurement around the calls.
 */

#include <string.h>

#include "board.h"

#define SYSTICK ((volatile uint32_t *)0xE000E010u)
enum { SYSTICK_CONTROL, SYSTICK_RELOAD, SYSTICK_VALUE, SYSTICK_MOST = 0xFFFFFF, SYSTICK_ON_CORE_CLOCK = 5 };
enum { SYS_OPEN = 0x01, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT = 0x18, APPLICATION_EXIT = 0x20026 };
enum { MODE_READ = 0, MODE_WRITE = 4 };
enum { PAINTED_WORDS = 1024, PAINT = 0x5A5A5A5A };

static uintptr_t input, output;
static regulator_real received[1 + REGULATOR_OUTPUTS];
static struct {
    regulator_real u[REGULATOR_INPUTS];
    uint32_t status, fault, sample_counts, sample_stack, output_counts, output_stack;
} reply;

static uintptr_t host_call(uintptr_t operation, uintptr_t argument)
{
    register uintptr_t r0 __asm__("r0") = operation, r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static uintptr_t file_call(uintptr_t operation, uintptr_t first, uintptr_t second, uintptr_t length)
{
    volatile uintptr_t arguments[] = {first, second, length};
    return host_call(operation, (uintptr_t)arguments);
}

void board_start_timer(regulator_real seconds)
{
    (void)seconds; /* the simulator sets the pace */
    input = file_call(SYS_OPEN, (uintptr_t) ":tt", MODE_READ, 3);
    output = file_call(SYS_OPEN, (uintptr_t) ":tt", MODE_WRITE, 3);
    SYSTICK[SYSTICK_RELOAD] = SYSTICK_MOST;
    SYSTICK[SYSTICK_CONTROL] = SYSTICK_ON_CORE_CLOCK;
}

void board_wait_for_tick(void)
{
    if (file_call(SYS_READ, input, (uintptr_t)received, sizeof received)) host_call(SYS_EXIT, APPLICATION_EXIT);
}

bool board_read(regulator_real *y)
{
    memcpy(y, received + 1, sizeof received - sizeof received[0]);
    return received[0] > 0;
}

void board_write(const regulator_real *u)
{
    memcpy(reply.u, u, sizeof reply.u);
    file_call(SYS_WRITE, output, (uintptr_t)&reply, sizeof reply);
}

/* Paint the free stack, time the call, and see how much of the paint is gone. */
#define MEASURE(call, counts, stack)                                  \
    do {                                                              \
        volatile uint32_t *top;                                       \
        __asm__ volatile("mov %0, sp" : "=r"(top));                   \
        for (int i = 1; i <= PAINTED_WORDS; i++) top[-i] = PAINT;     \
        const uint32_t before = SYSTICK[SYSTICK_VALUE];               \
        call;                                                         \
        counts = (before - SYSTICK[SYSTICK_VALUE]) & SYSTICK_MOST;    \
        int depth = PAINTED_WORDS;                                    \
        while (depth > 0 && top[-depth] == PAINT) depth--;            \
        stack = (uint32_t)depth * sizeof *top;                        \
    } while (0)

void __real_regulator_sample(regulator_state *state, const regulator_real *y);
void __real_regulator_output(regulator_state *state, regulator_real elapsed, regulator_real *u);

void __wrap_regulator_sample(regulator_state *state, const regulator_real *y)
{
    MEASURE(__real_regulator_sample(state, y), reply.sample_counts, reply.sample_stack);
}

void __wrap_regulator_output(regulator_state *state, regulator_real elapsed, regulator_real *u)
{
    MEASURE(__real_regulator_output(state, elapsed, u), reply.output_counts, reply.output_stack);
    reply.status = state->status;
    reply.fault = state->fault;
}
