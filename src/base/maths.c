// In SLEEF's names, cinz stands for results that are consistent across platforms without fused
// multiply-adds, and u10 for an error of at most 1.0 unit in the last place.
#include "base/maths.h"

#include <sleef.h>

double maths_exp(double x) {
    return Sleef_cinz_expd1_u10purec(x);
}

double maths_log(double x) {
    return Sleef_cinz_logd1_u10purec(x);
}

double maths_pow(double base, double exponent) {
    return Sleef_cinz_powd1_u10purec(base, exponent);
}

double maths_sin(double x) {
    return Sleef_cinz_sind1_u10purec(x);
}

double maths_cos(double x) {
    return Sleef_cinz_cosd1_u10purec(x);
}

double maths_tanh(double x) {
    return Sleef_cinz_tanhd1_u10purec(x);
}

double maths_atan2(double y, double x) {
    return Sleef_cinz_atan2d1_u10purec(y, x);
}
