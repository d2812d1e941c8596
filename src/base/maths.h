// Transcendental functions with the same last bit on every platform (SLEEF's consistent builds).
// Whatever feeds a result calls these, never libm's. sqrt, fma, floor and fabs are exact anywhere.
#pragma once

#define MATHS_PI 3.14159265358979323846

double maths_exp(double x);
double maths_log(double x);
double maths_pow(double base, double exponent);
double maths_sin(double x);
double maths_cos(double x);
double maths_tanh(double x);
double maths_atan2(double y, double x);
