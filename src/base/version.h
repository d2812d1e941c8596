// Which Drover this is; the build fills both in.
#pragma once

extern const char version_number[];
extern const char version_commit[];
