// The file is a hash of the results' names, followed by a list of changes. Loading applies them
// again in order. When the list has grown long, it is replaced by a short one with the same effect.
#include "studies/command/reports.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/hash.h"

// These numbers are stored. The zeros that a lost node may leave in a file are no change.
typedef enum {
    CHANGE_POINT = 1,
    CHANGE_SCALAR,
    CHANGE_REWIND,
    CHANGE_WIDTH,
    CHANGE_END
} ChangeKind;

typedef struct {
    int32_t kind;
    int32_t index;  // of the curve or the scalar; for an end, whether the run is finished
    double step;    // of a point or a rewind; for a width, that width
    double seconds; // that the program had worked
    double value;   // for an end, the CPU seconds of all starts
} Change;

enum { STEP, SECONDS, FIRST_CURVE }; // the columns of a point

static size_t point_size(const Reports *reports) {
    return (size_t)(FIRST_CURVE + reports->layout->curve_count) * sizeof(double);
}

static double *point_at(const Reports *reports, int index) {
    return reports->points + index * (FIRST_CURVE + reports->layout->curve_count);
}

// Thinning. The steps are cut into intervals ((k - 1) w, k w], and each interval keeps its last
// point. The width w is the smallest power of two that leaves few enough points. So the last point
// always stays, runs that report the same steps keep the same ones, and interruptions change
// nothing.

static double interval_of(const Reports *reports, double step) {
    return reports->step_width > 0 ? ceil(step / reports->step_width) : step;
}

// Where the later point has no value for a curve, it takes that of the earlier one.
static void fill_gaps(const Reports *reports, double *later, const double *earlier) {
    for (int i = FIRST_CURVE; i < FIRST_CURVE + reports->layout->curve_count; i++)
        if (isnan(later[i]))
            later[i] = earlier[i];
}

static void set_step_width(Reports *reports, double width) {
    reports->step_width = width;
    int kept = 0;
    for (int i = 0; i < reports->point_count; i++) {
        double *point = point_at(reports, i);
        if (kept > 0 && interval_of(reports, point_at(reports, kept - 1)[STEP]) ==
                            interval_of(reports, point[STEP]))
            fill_gaps(reports, point, point_at(reports, --kept));
        memmove(point_at(reports, kept++), point, point_size(reports));
    }
    reports->point_count = kept;
}

// The first width is far below any spacing of steps that a program would use.
static void thin(Reports *reports) {
    while (reports->point_count > REPORTS_MAX_POINTS)
        set_step_width(reports, reports->step_width > 0 ? 2 * reports->step_width : 0x1p-64);
}

static void apply_point(Reports *reports, const Change *change) {
    double interval = interval_of(reports, change->step);
    int index = reports->point_count;
    while (index > 0 && interval_of(reports, point_at(reports, index - 1)[STEP]) >= interval)
        index--;
    double *point = point_at(reports, index);
    if (index == reports->point_count || interval_of(reports, point[STEP]) != interval) {
        memmove(point_at(reports, index + 1), point,
                (size_t)(reports->point_count++ - index) * point_size(reports));
        for (int i = 0; i < FIRST_CURVE + reports->layout->curve_count; i++)
            point[i] = NAN;
    }
    bool is_latest = isnan(point[STEP]) || change->step >= point[STEP];
    if (is_latest) {
        point[STEP] = change->step;
        point[SECONDS] = change->seconds;
    }
    if (is_latest || isnan(point[FIRST_CURVE + change->index]))
        point[FIRST_CURVE + change->index] = change->value;
    thin(reports);
}

// A change may come from a damaged file, and is then passed over.
static void apply(Reports *reports, const Change *change) {
    const ResultLayout *layout = reports->layout;
    if (change->index < 0 || !isfinite(change->step) || change->step < 0 ||
        !isfinite(change->seconds))
        return;
    reports->seconds = fmax(reports->seconds, change->seconds);
    if (change->kind == CHANGE_POINT && change->index < layout->curve_count) {
        apply_point(reports, change);
    } else if (change->kind == CHANGE_SCALAR && change->index < layout->scalar_count) {
        reports->scalars[change->index] = change->value;
        reports->has_scalar[change->index] = true;
    } else if (change->kind == CHANGE_REWIND) {
        while (reports_last_step(reports) > change->step)
            reports->point_count--;
    } else if (change->kind == CHANGE_WIDTH) {
        set_step_width(reports, change->step);
    } else if (change->kind == CHANGE_END && isfinite(change->value)) {
        reports->cpu_seconds = change->value;
        reports->is_finished = change->index != 0;
    }
}

static void append_change(Buffer *bytes, Change change) {
    buffer_append(bytes, &change, sizeof change);
}

static void make_change(Reports *reports, ChangeKind kind, int index, double step, double value) {
    Change change = {kind, index, step, reports->seconds, value};
    apply(reports, &change);
    append_change(&reports->unsaved, change);
}

void reports_set_point(Reports *reports, double step, int curve, double value) {
    make_change(reports, CHANGE_POINT, curve, step, value);
}

void reports_set_scalar(Reports *reports, int scalar, double value) {
    make_change(reports, CHANGE_SCALAR, scalar, 0, value);
}

void reports_rewind(Reports *reports, double step) {
    make_change(reports, CHANGE_REWIND, 0, step, 0);
}

static void close_file(Reports *reports) {
    if (reports->file >= 0)
        close(reports->file);
    reports->file = -1;
}

// The file is then written anew, since some programs begin by deleting their folder of output.
void reports_end_start(Reports *reports, double cpu_seconds, bool is_finished) {
    close_file(reports);
    make_change(reports, CHANGE_END, is_finished, 0, reports->cpu_seconds + cpu_seconds);
}

// The file

static uint64_t hash_names(const ResultLayout *layout) {
    uint64_t hash = hash_number(0, (uint64_t)layout->scalar_count);
    for (int i = 0; i < layout->scalar_count; i++)
        hash = hash_text(hash, layout->scalars[i].name);
    for (int i = 0; i < layout->curve_count; i++)
        hash = hash_text(hash, layout->curves[i].name);
    return hash;
}

bool reports_load(Reports *reports, const ResultLayout *layout, const char *folder, bool *is_found,
                  Error *error) {
    *reports = (Reports){.layout = layout, .folder = folder, .file = -1};
    Arena *arena = &reports->arena;
    reports->path = arena_printf(arena, "%s/.drover-reports", folder);
    reports->points = arena_allocate(arena, REPORTS_MAX_POINTS + 1, point_size(reports));
    reports->scalars = ARENA_ARRAY(arena, double, layout->scalar_count);
    reports->has_scalar = ARENA_ARRAY(arena, bool, layout->scalar_count);
    *is_found = false;
    if (!arena_check(arena, error))
        return false;
    FILE *file = fopen(reports->path, "rbe");
    if (!file && errno == ENOENT)
        return true;
    uint64_t names;
    *is_found = file && fread(&names, sizeof names, 1, file) == 1 && names == hash_names(layout);
    for (Change change; *is_found && fread(&change, sizeof change, 1, file) == 1;)
        apply(reports, &change);
    bool ok = (file && !ferror(file)) ||
              error_set_errno(error, ERROR_STOPPED, "cannot read '%.800s'", reports->path);
    if (file)
        fclose(file);
    return ok;
}

// Appends the shortest file that gives the reports as they stand.
static void describe(const Reports *reports, Buffer *bytes) {
    const ResultLayout *layout = reports->layout;
    buffer_append(bytes, &(uint64_t){hash_names(layout)}, sizeof(uint64_t));
    append_change(bytes, (Change){CHANGE_WIDTH, .step = reports->step_width});
    for (int i = 0; i < reports->point_count; i++) {
        const double *point = point_at(reports, i);
        for (int curve = 0; curve < layout->curve_count; curve++)
            append_change(bytes, (Change){CHANGE_POINT, curve, point[STEP], point[SECONDS],
                                          point[FIRST_CURVE + curve]});
    }
    for (int i = 0; i < layout->scalar_count; i++)
        if (reports->has_scalar[i])
            append_change(bytes, (Change){CHANGE_SCALAR, i, .value = reports->scalars[i]});
    append_change(bytes, (Change){CHANGE_END, reports->is_finished, 0, reports->seconds,
                                  reports->cpu_seconds});
}

static bool write_unsaved(Reports *reports) {
    const Buffer *bytes = &reports->unsaved;
    for (size_t done = 0; done < bytes->size;) {
        ssize_t written = write(reports->file, bytes->data + done, bytes->size - done);
        if (written < 0)
            return false;
        done += (size_t)written;
    }
    reports->saved_size += bytes->size;
    return true;
}

// Leaves the cause of a failure in errno.
static bool replace_file(Reports *reports) {
    char temporary[4096];
    snprintf(temporary, sizeof temporary, "%s.new", reports->path);
    close_file(reports);
    mkdir(reports->folder, 0777);
    reports->file = open(temporary, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    reports->saved_size = 0;
    return reports->file >= 0 && write_unsaved(reports) && rename(temporary, reports->path) == 0;
}

// The first save replaces the file too, which drops a change that a kill has cut short.
bool reports_save(Reports *reports, Error *error) {
    const ResultLayout *layout = reports->layout;
    size_t max_size = 8 * sizeof(Change) * REPORTS_MAX_POINTS * (size_t)(layout->curve_count + 1);
    bool replaces = reports->file < 0 || reports->saved_size > max_size;
    if (replaces) {
        buffer_clear(&reports->unsaved);
        describe(reports, &reports->unsaved);
    }
    bool ok = buffer_check(&reports->unsaved, error) &&
              ((replaces ? replace_file(reports) : write_unsaved(reports)) ||
               error_set_errno(error, ERROR_STOPPED, "cannot write '%.800s'", reports->path));
    buffer_clear(&reports->unsaved);
    return ok;
}

double reports_last_step(const Reports *reports) {
    return reports->point_count > 0 ? point_at(reports, reports->point_count - 1)[STEP] : 0;
}

bool reports_to_results(const Reports *reports, Results *results, Error *error) {
    const ResultLayout *layout = reports->layout;
    if (!results_create(results, layout, reports->point_count, 0, error))
        return false;
    for (int i = 0; i < reports->point_count; i++) {
        const double *point = point_at(reports, i);
        results_add_point(results, point[STEP], point + FIRST_CURVE);
        results->elapsed[i] = point[SECONDS];
    }
    for (int i = 0; i < layout->scalar_count; i++)
        results->scalars[i] = reports->scalars[i];
    return true;
}

void reports_remove(const Reports *reports) {
    unlink(reports->path);
}

void reports_free(Reports *reports) {
    if (reports->layout)
        close_file(reports);
    buffer_free(&reports->unsaved);
    arena_free(&reports->arena);
    *reports = (Reports){0};
}
