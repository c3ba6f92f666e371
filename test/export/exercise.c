/* Two regulators and a player in one program, fed ordinary and wild values. It is built with the sanitizers. */

#include <math.h>
#include <stdlib.h>

#include "cart.h"
#include "regulator_player.h"
#include "rooms.h"

static double draw(double size)
{
    const double wild[] = {(double)NAN, (double)INFINITY, -3e38, 3e38, 1e-44, 0};
    return rand() % 100 ? size * (2.0 * rand() / RAND_MAX - 1) : wild[rand() % 6];
}

int main(void)
{
    cart_state cart;
    rooms_state rooms;
    regulator_player_state player;
    int pushes[3] = {0, 0, 0};
    cart_init(&cart);
    rooms_init(&rooms);
    regulator_player_init(&player);
    for (int64_t now = 0; now < 20000 * INT64_C(100000000); now += 100000000) {
        const cart_real joints[] = {(cart_real)draw(0.01), (cart_real)draw(0.01)};
        const rooms_real temperatures[] = {(rooms_real)draw(1), (rooms_real)draw(1)};
        regulator_player_real message[REGULATOR_PLAYER_MESSAGE_SIZE], played[REGULATOR_PLAYER_INPUTS];
        cart_real force[CART_INPUTS];
        rooms_real heat[ROOMS_INPUTS];
        for (int i = 0; i < REGULATOR_PLAYER_MESSAGE_SIZE; i++) message[i] = (regulator_player_real)draw(1);

        cart_sample(&cart, rand() % 5 ? joints : NULL);
        cart_output(&cart, (cart_real)draw(0.04), force);
        rooms_sample(&rooms, rand() % 5 ? temperatures : NULL);
        rooms_output(&rooms, (rooms_real)draw(1800), heat);
        regulator_player_load(&player, now, rand() % 50 ? now : INT64_MIN, message, REGULATOR_PLAYER_MESSAGE_SIZE);
        regulator_player_output(&player, now + rand() % 100000000, played);
        if (rand() % 20 == 0) {
            cart_move_to(&cart, joints);
            rooms_move_to(&rooms, temperatures);
            cart_arm(&cart);
            rooms_arm(&rooms);
        }

        const double u[] = {(double)force[0] / 5.6, (double)heat[0] / 0.9, (double)played[0] / 6};
        for (int i = 0; i < 3; i++) {
            if (!(fabs(u[i]) < 1.000001)) return 1;
            pushes[i] += u[i] != 0;
        }
    }
    return pushes[0] > 2000 && pushes[1] > 2000 && pushes[2] > 2000 ? 0 : 2;
}
