// What a line of a program's standard output means. A JSON object with "step" gives a point of the
// curves, and one without it gives results. Any other line belongs in the log.
#pragma once

#include "studies/command/reports.h"

enum { REPORT_LINE_MAX_BYTES = 1 << 20 };

// One for each start of the program.
typedef struct {
    Reports *reports;
    bool has_seen_point;
} ReportReader;

// Takes what the line reports. `is_for_log` says whether it holds anything else. Fails if the line
// was plainly meant as a report, but cannot be read. A zero byte must follow the line.
MUST_CHECK bool report_line_read(ReportReader *reader, const char *line, size_t size,
                                 bool *is_for_log, Error *error);
