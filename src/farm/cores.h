// How many cores this process may use.
#pragma once

// Those of its affinity mask, or fewer where a control group sets a quota. At least 1.
int cores_allowed(void);
// The tightest quota in cores over the groups that a /proc/PID/cgroup file names and their
// ancestors, with the hierarchies mounted under `root`; infinite if there is none.
double cores_quota(const char *membership_path, const char *root);
