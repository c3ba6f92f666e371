/* Times regulator_sample beside two bare products with a dense matrix of the law's size, in one program.
 *
 * Standard input has COUNT recorded readings. Each is replayed from regulator_init, so the regulator does what it
 * did in the closed loop. Prints the least CPU seconds per call of each.
 */

#include <stdio.h>
#include <time.h>

#include "regulator.h"

enum {
    ROWS = REGULATOR_ORDER + REGULATOR_INPUTS + REGULATOR_HOLD_SIZE,
    COLUMNS = REGULATOR_ORDER + REGULATOR_OUTPUTS,
    REPLAYS = 100,
    ROUNDS = 15
};

/* Not static, so that the compiler cannot see through them. */
regulator_real readings[COUNT][REGULATOR_OUTPUTS], by_row[ROWS][COLUMNS], by_column[COLUMNS][ROWS];
regulator_real operand[COLUMNS], result[ROWS];
regulator_state state;

static void sample(int k) { regulator_sample(&state, readings[k]); }

static void product_by_rows(int k)
{
    operand[0] = readings[k][0];
    for (int i = 0; i < ROWS; i++) {
        regulator_real sum = 0;
        for (int j = 0; j < COLUMNS; j++) sum += by_row[i][j] * operand[j];
        result[i] = sum;
    }
}

static void product_by_columns(int k)
{
    operand[0] = readings[k][0];
    for (int i = 0; i < ROWS; i++) result[i] = 0;
    for (int j = 0; j < COLUMNS; j++) {
        for (int i = 0; i < ROWS; i++) result[i] += by_column[j][i] * operand[j];
    }
}

int main(void)
{
    void (*volatile tasks[])(int) = {sample, product_by_rows, product_by_columns};
    double best[] = {1, 1, 1};
    if (fread(readings, sizeof readings, 1, stdin) != 1) return 1;
    for (int j = 0; j < COLUMNS; j++) {
        operand[j] = 1;
        for (int i = 0; i < ROWS; i++) by_row[i][j] = by_column[j][i] = 1 / (regulator_real)(1 + i + j);
    }
    for (int round = 0; round < ROUNDS; round++) {
        for (int task = 0; task < 3; task++) {
            const clock_t start = clock();
            for (int replay = 0; replay < REPLAYS; replay++) {
                regulator_init(&state);
                for (int k = 0; k < COUNT; k++) tasks[task](k);
            }
            const double each = (double)(clock() - start) / CLOCKS_PER_SEC / REPLAYS / COUNT;
            if (each < best[task]) best[task] = each;
            if (task == 0 && state.status != REGULATOR_ENGAGED) return 2;
        }
    }
    printf("%g %g %g\n", best[0], best[1], best[2]);
    return 0;
}
