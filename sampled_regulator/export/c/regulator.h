/* A sampled-data regulator, written by sampled-regulator $version. Do not edit it: export again.
 *
$facts
 *
 * Call order
 *   1. regulator_init, once. It arms the regulator.
 *   2. regulator_sample, once a period, with the readings. Pass NULL if that period's sample was lost.
 *   3. regulator_output, at once and then $output_rate.
#ifdef HAS_COMPENSATION
 *      Before it, give regulator_observe any newer reading: friction compensation works best with one each substep.
#endif
#ifdef HAS_SLEW
 *      Go on calling it after a fault or a disarming, when the speed ramps down.
#endif
#ifdef HAS_SERVO
 *      Before it, give regulator_observe any newer reading, and regulator_set_target each new target. Send the servo
 *      the target plus u. Go on after a fault or a disarming, when u fades out.
#endif
#ifdef HAS_BRAKE
 *      Go on calling it after a fault or a disarming, when it brakes. Zero acceleration is no stop.
#endif
 *
#ifdef HAS_TILT
 * It engages when the pole is upright and slow, and the cart and its set point are on the track.
#else
#ifdef HAS_RATES
 * It engages when it has readings enough for a speed, and the joint and its set point are within their range.
#else
#ifdef HAS_SERVO
 * It engages at the first finite sample after a target.
#else
 * It engages at the first finite sample.
#endif
#endif
#endif
 * Until then, and after a fault, regulator_output gives the command that stops the drive. Homing, swing-up and
 * the checks for a dead drive and a reversed sign are in the ROS node only.
 *
 * No call allocates, blocks or uses global state. Calls on one state must not interrupt one another.
 */

#ifndef REGULATOR_H
#define REGULATOR_H

#include "prelude.h"

#define REGULATOR_DESIGN_SHA256 "$sha256"
#define REGULATOR_PERIOD ((regulator_real)$period) /* s */
#define REGULATOR_SUBSTEPS $substeps /* values of u in a period; 0 if u varies smoothly */
#define REGULATOR_OUTPUTS $outputs /* entries of y */
#define REGULATOR_INPUTS $inputs /* entries of u */
#define REGULATOR_REFERENCES $references
#ifdef HAS_DRIFT
#define REGULATOR_FUNDAMENTALS $fundamentals /* frequencies that drift independently */
#endif

typedef enum { REGULATOR_DISARMED, REGULATOR_ARMED, REGULATOR_ENGAGED, REGULATOR_FAULT } regulator_status;

typedef enum {
    REGULATOR_NO_FAULT,
    REGULATOR_STALE_DATA,         /* no usable sample for stale_timeout */
    REGULATOR_NON_FINITE_DATA,    /* a reading was NaN or infinite */
    REGULATOR_ANGLE_LIMIT,        /* a tilt passed angle_limit */
    REGULATOR_TRACK_LIMIT,        /* a position left the track */
    REGULATOR_OUTPUT_LIMIT,       /* a reading passed its entry of `outputs` */
    REGULATOR_CLOCK,              /* `elapsed` was not finite, or more than a period below zero */
    REGULATOR_NON_FINITE_COMMAND, /* the regulator's state overflowed */
    REGULATOR_JUMP,               /* a reading moved further at once than the machine can, and stayed there */
    REGULATOR_FROZEN_SENSOR,      /* a reading stood still when it could not, or the machine is stuck */
    REGULATOR_OSCILLATION,        /* u kept swinging widely: the model is wrong at that frequency */
    REGULATOR_SLIP                /* a stepper's cart did not follow the motor */
} regulator_fault;

/* When to engage and when to give up. The defaults are the ROS node's. */
typedef struct {
    regulator_real stale_timeout; /* s, more than a period */
    regulator_real outputs[REGULATOR_OUTPUTS]; /* the largest |y| */
#ifdef HAS_TILT
    regulator_real engage_angle;  /* rad, at most angle_limit */
    regulator_real engage_rate;   /* rad/s */
    regulator_real angle_limit;   /* rad */
#endif
#ifdef HAS_TRACK
    regulator_real track[2];      /* lowest, highest; {0, 0} for $travel_text beyond 0 and where it engaged */
#endif
} regulator_limits;

/* Sizes and parts of regulator_state. */
#define REGULATOR_ORDER $order
#define REGULATOR_HOLD_SIZE $hold_size
#define REGULATOR_TONES $tones
#ifdef HAS_RATES
#define REGULATOR_RECENT $recent
#endif

#include "hold.h"

#ifdef HAS_DRIFT
#include "tracking.h"

#endif
#ifdef HAS_COMPENSATION
#include "friction.h"

#endif
#ifdef HAS_BRAKE
#include "brake.h"

#endif
#ifdef HAS_MONITOR
#include "monitor.h"

#endif
#ifdef HAS_SLEW
/* The last speed that was commanded, when, and in which step of the hold. */
typedef struct {
    regulator_real sent, time, step;
} regulator_slew;

#endif
#ifdef HAS_SERVO
#include "servo.h"

#else
typedef struct {
    uint64_t phase;
    regulator_real set_point, position, speed, goal, wave;
} regulator_reference;

#endif
typedef struct {
    /* Yours to read. */
    regulator_status status;
    regulator_fault fault; /* it stays until regulator_arm or regulator_disarm */
    bool saturated;        /* the input limit changed this period's u */
    regulator_limits limits;
    regulator_real model_tolerance;
#ifdef HAS_MONITOR
    uint32_t outliers; /* readings that were skipped */
#endif
#ifndef HAS_SERVO
    regulator_reference reference[REGULATOR_REFERENCES];
#endif
#ifdef HAS_DRIFT
    regulator_real fundamentals[REGULATOR_FUNDAMENTALS]; /* as estimated or measured, in rad/s */
#endif

    /* Private. */
#ifdef HAS_DRIFT
    regulator_real z[REGULATOR_OBSERVERS][REGULATOR_ORDER];
    regulator_real z_dropped[REGULATOR_OBSERVERS][REGULATOR_FIXED]; /* what rounding has kept out of z's fixed part */
    regulator_real innovation[REGULATOR_OUTPUTS];
#ifdef HAS_ORDERS
    regulator_orders orders;
    regulator_real weight; /* the share of each segment that is sent */
#else
    regulator_estimator estimator;
    regulator_real measured[REGULATOR_FUNDAMENTALS];
    int32_t measured_for; /* periods */
#endif
#else
    regulator_real z[REGULATOR_ORDER + REGULATOR_OUTPUTS]; /* the controller's state, and then the innovation */
    regulator_real z_dropped[REGULATOR_ORDER];             /* what rounding has kept out of z */
    regulator_real zeta[REGULATOR_HOLD_SIZE];              /* the hold's state in the next period */
#endif
    regulator_real cut[REGULATOR_INPUTS]; /* what the limit added to v_u */
    regulator_wave wave;
#ifdef HAS_COMPENSATION
    regulator_friction friction;
#endif
#ifdef HAS_BRAKE
    regulator_brake brake;
#endif
#ifdef HAS_SERVO
    regulator_servo servo;
    regulator_runaway runaway;
#endif
#ifdef HAS_SLEW
    regulator_slew slew;
#endif
#ifdef HAS_MONITOR
    regulator_monitor monitor;
#endif
    uint32_t missed; /* samples lost in a row */
#ifdef HAS_TRACK
    regulator_real track[2];
#endif
#ifdef HAS_RATES
    regulator_real position;                                    /* as last read */
    regulator_real recent[REGULATOR_RECENT][REGULATOR_OUTPUTS]; /* a ring of readings, which give the first rates */
    uint32_t recent_period[REGULATOR_RECENT], recent_count, oldest, period_count;
#endif
} regulator_state;

/* Forget everything, take the default limits, and arm. */
void regulator_init(regulator_state *state);

/* Begin a period. y has REGULATOR_OUTPUTS entries, or is NULL to run on the prediction of a lost sample. */
void regulator_sample(regulator_state *state, const regulator_real *y);

/* Give the REGULATOR_INPUTS entries of u, `elapsed` seconds after the last call of regulator_sample.
 * u is always finite and within its limit. If samples stop coming, this call latches the fault. */
void regulator_output(regulator_state *state, regulator_real elapsed, regulator_real *u);

/* Optional: take a reading from between two samples, `elapsed` seconds after the last. It is checked against the
 * limits, and serves any friction compensation or braking. */
void regulator_observe(regulator_state *state, regulator_real elapsed, const regulator_real *y);

/* Allow engagement, or forbid force. Either clears a fault. */
void regulator_arm(regulator_state *state);
void regulator_disarm(regulator_state *state);

/* Replace the limits with a changed copy of state->limits. Returns false, and changes nothing, if a value is out
 * of range or the regulator is engaged. */
bool regulator_set_limits(regulator_state *state, const regulator_limits *limits);

/* Loosen the checks for a jump, a frozen sensor, oscillation and slip by a factor of 1 or more, or turn them off with
 * 0. Returns false, and changes nothing, for another value or while the regulator is engaged. */
bool regulator_set_model_tolerance(regulator_state *state, regulator_real tolerance);
#ifdef HAS_SET_POINT

/* Give the REGULATOR_REFERENCES set points. Returns false, and changes nothing, if one is not finite or is off
 * the track. */
bool regulator_move_to(regulator_state *state, const regulator_real *set_points);
#endif
#ifdef HAS_SERVO

/* Give the target that the servo is sent, `elapsed` seconds into the period. Returns false, and changes nothing, if it
 * is not finite. */
bool regulator_set_target(regulator_state *state, regulator_real elapsed, regulator_real target);
#endif
#ifdef HAS_ESTIMATOR

/* Optional: give the REGULATOR_FUNDAMENTALS frequencies, ascending and in rad/s, as from a tachometer. They are moved
 * into their ranges, and replace the estimates for $measurement_lifetime periods. Returns false, and changes
 * nothing, if one is not finite. */
bool regulator_measure_frequencies(regulator_state *state, const regulator_real *fundamentals);
#endif

#ifdef HAS_CYCLE
#include "cycle.h"

#endif
#ifdef __cplusplus
}
#endif

#endif
