// Clocks, in seconds. Nothing that feeds a result other than a timing may read them.
#pragma once

// Steady; only differences mean anything.
double clock_wall(void);
// Of all threads of this process.
double clock_cpu(void);
// Since 1970.
double clock_unix(void);
// A signal ends the sleep early.
void clock_sleep(double seconds);
