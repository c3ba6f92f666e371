#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef HAS_ONLY_DOUBLE
/* Exported with --double, so float was not verified and is not offered. */
#ifndef REGULATOR_DOUBLE
#define REGULATOR_DOUBLE
#endif
typedef double regulator_real;
#else
/* Define REGULATOR_DOUBLE for every file that includes this header, or for none. */
#ifdef REGULATOR_DOUBLE
typedef double regulator_real;
#else
typedef float regulator_real;
#endif
#endif
