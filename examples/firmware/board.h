/* What main.c needs from a board. Write these four for yours. */

#ifndef BOARD_H
#define BOARD_H

#include "regulator.h"

void board_start_timer(regulator_real seconds);
void board_wait_for_tick(void);

/* Fill y, in the units that regulator.h states. Return false if the sensors gave nothing. */
bool board_read(regulator_real *y);

/* Apply u. Feed the hardware watchdog here, so that the drive stops if the program hangs. */
void board_write(const regulator_real *u);

#endif
