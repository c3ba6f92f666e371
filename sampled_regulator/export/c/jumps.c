/* ---- Readings that change faster than any force on the plant could move it ----
 *
 * One sample that lies too far from the last is skipped. The next tells an outlier from a jump or a hard push.
 */

/* How far each reading may move in a period from a push and from noise, and how many times faster than lately. */
static const regulator_real push_move[REGULATOR_OUTPUTS] = $push_move;
static const regulator_real noise_move[REGULATOR_OUTPUTS] = $noise_move;
static const regulator_real speed_room = $speed_room;
static const regulator_real change_kept = $change_kept; /* of the largest recent change, at each sample */
static const regulator_real shortest_gap = $shortest_gap; /* periods; a shorter gap leaves no less room */
static const regulator_real carries_on = $carries_on; /* real motion goes on by this share of its first step */
static const regulator_real learning_time = $learning_time; /* s after engagement in which any change is believed */

typedef enum { USE, SKIP, JUMP } jump_verdict;

static void believe(regulator_monitor *monitor, regulator_real time, const regulator_real *reading)
{
    for (int i = 0; i < REGULATOR_OUTPUTS; i++) {
        regulator_sensor *const sensor = &monitor->sensor[i];
        const regulator_real change = MATH(fabs)(reading[i] - sensor->believed);
        const regulator_real faded = change_kept * sensor->recent_change;
        if (change != 0) sensor->smallest_change = smaller(sensor->smallest_change, change);
        if (change != 0 || faded > sensor->smallest_change) sensor->recent_change = larger(change, faded);
        sensor->believed = reading[i];
    }
    monitor->usual_gap = larger(time - monitor->time, change_kept * monitor->usual_gap);
    monitor->time = time;
}

static jump_verdict judge(
    regulator_monitor *monitor, regulator_real tolerance, regulator_real time, const regulator_real *reading)
{
    const bool had_suspect = monitor->has_suspect;
    if (!had_suspect) { /* otherwise there is no more room than the skipped sample had */
        const regulator_real gap = time - monitor->time, periods = larger(gap / REGULATOR_PERIOD, shortest_gap);
        monitor->push_room = larger(periods, periods * periods);
        monitor->speed_room = speed_room * larger(gap / monitor->usual_gap, 1);
#ifndef HAS_SCALE
        monitor->push_room *= monitor->peak_effort > 0 ? monitor->peak_effort : REAL(INFINITY);
#endif
    }
    monitor->has_suspect = false;
    for (int i = 0; i < REGULATOR_OUTPUTS && time > monitor->checks_from; i++) {
        const regulator_sensor *const sensor = &monitor->sensor[i];
        const regulator_real change = reading[i] - sensor->believed, first = sensor->suspect - sensor->believed;
        const regulator_real room =
            push_move[i] * monitor->push_room + noise_move[i] + monitor->speed_room * sensor->recent_change;
        if (!(MATH(fabs)(change) > tolerance * room)) continue;
        if (!had_suspect) {
            for (int j = 0; j < REGULATOR_OUTPUTS; j++) monitor->sensor[j].suspect = reading[j];
            monitor->has_suspect = true;
            return SKIP;
        }
        if (!(first * (change - first) >= carries_on * first * first)) return JUMP;
    }
    believe(monitor, time, reading);
    return USE;
}
