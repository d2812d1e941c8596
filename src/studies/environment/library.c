#include "studies/environment/library.h"

#include <dlfcn.h>
#include <elf.h>
#include <fenv.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/unicode.h"
#include "rl/environment.h"

enum { MAX_OBSERVATION_SIZE = 1 << 20, MAX_STATE_MIB = 1024, MAX_EPISODE_STEPS = 100000000 };
enum { LONGEST_TEXT = 400 };

static bool refuse_file(Error *error) {
    return error_set(error, ERROR_INPUT,
                     "it is not a shared library; build one with 'cc -shared -fPIC'");
}

bool library_read(const char *path, Buffer *bytes, Error *error) {
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return refuse_file(error);
    FILE *file = fopen(path, "rbe");
    if (!file)
        return error_set_errno(error, ERROR_INPUT, "cannot read it");
    char block[16384];
    size_t size = fread(block, 1, sizeof block, file);
    bool is_elf = size >= SELFMAG && memcmp(block, ELFMAG, SELFMAG) == 0;
    for (; is_elf && size > 0; size = fread(block, 1, sizeof block, file))
        buffer_append(bytes, block, size);
    bool ok = !ferror(file) || error_set_errno(error, ERROR_INPUT, "cannot read it");
    fclose(file);
    return ok && (is_elf || refuse_file(error)) && buffer_check(bytes, error);
}

// Texts go into archives, tables and pages. NULL passes.
static bool check_text(const char *text, const char *field, Error *error) {
    if (!text)
        return true;
    size_t length = strnlen(text, LONGEST_TEXT + 1);
    Buffer line = {0};
    unicode_append_line(&line, text, length);
    bool ok = buffer_check(&line, error);
    if (ok && (length > LONGEST_TEXT || strcmp(buffer_text(&line), text) != 0))
        ok = error_set(error, ERROR_INPUT, "%s must be one line of up to %d bytes of UTF-8", field,
                       LONGEST_TEXT);
    buffer_free(&line);
    return ok;
}

static bool check_parameter(const DroverParameter *parameter, Error *error) {
    if (!check_text(parameter->name, "a parameter's name", error) ||
        !check_text(parameter->help, "a parameter's help", error))
        return false;
    if ((unsigned)parameter->type > DROVER_INTEGER)
        return error_set(error, ERROR_INPUT,
                         "the parameter '%s' must be DROVER_REAL or DROVER_INTEGER",
                         parameter->name);
    double value = parameter->value, min = parameter->min, max = parameter->max;
    if (!(min <= value && value <= max) || !isfinite(min) || !isfinite(max))
        return error_set(error, ERROR_INPUT,
                         "the parameter '%s' needs a finite range around its default, in the order "
                         "{name, type, default, min, max}, but has %g, %g, %g",
                         parameter->name, value, min, max);
    if (parameter->type == DROVER_INTEGER && (value != floor(value) || min < -1e15 || max > 1e15))
        return error_set(
            error, ERROR_INPUT,
            "the integer parameter '%s' needs a whole default and a range within ±1e15",
            parameter->name);
    return true;
}

static bool check_result(const DroverResult *result, Error *error) {
    if (!check_text(result->name, "a result's name", error) ||
        !check_text(result->help, "a result's help", error))
        return false;
    if ((unsigned)result->better > DROVER_LOWER_IS_BETTER)
        return error_set(error, ERROR_INPUT, "`better` of the result '%s' is not a DroverBetter",
                         result->name);
    return true;
}

// A list ends at its first entry without a name, so no name may follow that.
static bool check_lists(Library *library, Error *error) {
    const DroverEnvironment *table = library->table;
    for (int i = 0; i < DROVER_MAX_PARAMETERS; i++) {
        if (!table->parameters[i].name)
            continue;
        if (i > library->parameter_count++)
            return error_set(error, ERROR_INPUT, "entry %d of `parameters` has no name", i - 1);
        if (!check_parameter(&table->parameters[i], error))
            return false;
    }
    for (int i = 0; i < DROVER_MAX_RESULTS; i++) {
        if (!table->results[i].name)
            continue;
        if (i > library->result_count++)
            return error_set(error, ERROR_INPUT, "entry %d of `results` has no name", i - 1);
        if (!check_result(&table->results[i], error))
            return false;
    }
    return true;
}

// Unless a function is static, the loader prefers any other of the same name. The C library has one
// that is called `step`.
static bool check_function(const DroverEnvironment *table, void (*function)(DroverEpisode *),
                           const char *name, Error *error) {
    if (!function)
        return error_set(error, ERROR_INPUT, "the table has no `%s`", name);
    void *address;
    memcpy((void *)&address, (const void *)&function, sizeof address);
    Dl_info own, found;
    if (dladdr(table, &own) && dladdr(address, &found) && own.dli_fbase != found.dli_fbase)
        return error_set(error, ERROR_INPUT,
                         "`%s` leads to a function of %.400s; declare yours `static`", name,
                         found.dli_fname);
    return true;
}

static bool check_table(Library *library, Error *error) {
    const DroverEnvironment *table = library->table;
    if (table->version == 0)
        return error_set(error, ERROR_INPUT,
                         "the table must start with '.version = DROVER_ENVIRONMENT_VERSION'");
    if (table->version != DROVER_ENVIRONMENT_VERSION)
        return error_set(error, ERROR_INPUT,
                         "it was built with version %d of drover/environment.h, and this Drover "
                         "has version %d; build it again with this Drover's header",
                         table->version, DROVER_ENVIRONMENT_VERSION);
    if (table->max_steps < 1 || table->max_steps > MAX_EPISODE_STEPS)
        return error_set(error, ERROR_INPUT, "`max_steps` is %d, and must be from 1 to %d",
                         table->max_steps, MAX_EPISODE_STEPS);
    return check_text(table->name, "`name`", error) && check_text(table->help, "`help`", error) &&
           check_function(table, table->reset, "reset", error) &&
           check_function(table, table->step, "step", error) && check_lists(library, error);
}

bool library_open(const char *path, Probe *probe, Library *library, Error *error) {
    // Without a slash, dlopen would search the system's folders.
    Buffer file = {0};
    buffer_printf(&file, "%s%s", strchr(path, '/') ? "" : "./", path);
    if (!buffer_check(&file, error))
        return false;
    if (probe)
        probe_stage(probe, "while it is loaded");
    // Code that was linked with -ffast-math switches subnormal numbers off for the whole process.
    fenv_t floating_point;
    fegetenv(&floating_point);
    void *handle = dlopen(buffer_text(&file), RTLD_NOW | RTLD_LOCAL);
    fesetenv(&floating_point);
    buffer_free(&file);
    if (!handle)
        return error_set(error, ERROR_INPUT, "cannot load it: %s", dlerror());

    *library = (Library){.table = dlsym(handle, "drover_environment")};
    if (!library->table)
        return error_set(error, ERROR_INPUT,
                         "it does not define 'const DroverEnvironment drover_environment'");
    if (probe)
        probe_stage(probe, "while its table is read");
    if (!check_table(library, error))
        return false;

    double defaults[DROVER_MAX_PARAMETERS];
    for (int i = 0; i < DROVER_MAX_PARAMETERS; i++)
        defaults[i] = library->table->parameters[i].value;
    if (probe)
        probe_stage(probe, "in `configure`");
    DroverEnvironment configured;
    return library_configure(library, defaults, &configured, error);
}

static bool check_sizes(const DroverEnvironment *table, Error *error) {
    if (table->observation_size < 1 || table->observation_size > MAX_OBSERVATION_SIZE)
        return error_set(error, ERROR_INPUT, "`observation_size` is %d, and must be from 1 to %d",
                         table->observation_size, MAX_OBSERVATION_SIZE);
    if (table->state_size > (size_t)MAX_STATE_MIB << 20)
        return error_set(error, ERROR_INPUT, "`state_size` is %zu bytes, and the limit is %d MiB",
                         table->state_size, MAX_STATE_MIB);
    int size = table->action_size, choices = table->action_choices;
    bool is_continuous = choices == 0 && size >= 1 && size <= MAX_ACTION_SIZE;
    bool is_discrete = size == 0 && choices >= 2 && choices <= MAX_ACTION_CHOICES;
    if (!is_continuous && !is_discrete)
        return error_set(error, ERROR_INPUT,
                         "set either `action_size` (1 to %d) or `action_choices` (2 to %d); they "
                         "are %d and %d",
                         MAX_ACTION_SIZE, MAX_ACTION_CHOICES, size, choices);
    if (!(table->step_seconds >= 0 && table->step_seconds <= 3600))
        return error_set(error, ERROR_INPUT, "`step_seconds` is %g, and must be from 0 to 3600",
                         table->step_seconds);
    return true;
}

bool library_configure(const Library *library, const double *parameters,
                       DroverEnvironment *configured, Error *error) {
    const DroverEnvironment *table = library->table;
    *configured = *table;
    const char *refusal = table->configure ? table->configure(configured, parameters) : NULL;
    if (refusal)
        return check_text(refusal, "the text that `configure` returns", error) &&
               error_set(error, ERROR_INPUT, "%s", refusal);
    if (configured->max_steps != table->max_steps || configured->reset != table->reset ||
        configured->step != table->step)
        return error_set(error, ERROR_INPUT,
                         "`configure` may change only the sizes and `step_seconds`");
    if (configured->step_seconds == 0)
        configured->step_seconds = 1e-6;
    return check_sizes(configured, error);
}
