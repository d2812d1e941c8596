#include "farm/job_script.h"

#include <ctype.h>
#include <string.h>

#include "farm/duration.h"

extern const char job_body[]; // the build makes it from jobs/body.sh

static bool is_plain(const char *word) {
    for (const char *c = word; *c; c++)
        if (!isalnum((unsigned char)*c) && !strchr("-_=+.,:/@%", *c))
            return false;
    return *word != '\0';
}

static void append_for_shell(Buffer *script, const char *word) {
    const char *quote = is_plain(word) ? "" : "'";
    buffer_append_text(script, quote);
    for (const char *c = word; *c; c++)
        if (*c == '\'')
            buffer_append_text(script, "'\\''");
        else
            buffer_append(script, c, 1);
    buffer_append_text(script, quote);
}

// sbatch takes double quotes and backslashes, but a directive cannot hold a line break.
static bool append_for_sbatch(Buffer *script, const char *word, Error *error) {
    const char *quote = is_plain(word) ? "" : "\"";
    buffer_append_text(script, quote);
    for (const char *c = word; *c; c++) {
        if (iscntrl((unsigned char)*c))
            return error_set(error, ERROR_INPUT,
                             "an option for sbatch cannot hold a line break or another control "
                             "character, as after '%.*s'",
                             (int)MIN(c - word, 100), word);
        buffer_printf(script, "%s%c", strchr("\"\\", *c) ? "\\" : "", *c);
    }
    buffer_append_text(script, quote);
    return true;
}

static bool append_text_directive(Buffer *script, const char *name, const char *text,
                                  Error *error) {
    if (!text)
        return true;
    buffer_printf(script, "\n#SBATCH --%s=", name);
    return append_for_sbatch(script, text, error);
}

static void append_time_directive(Buffer *script, const char *name, double seconds) {
    char text[DURATION_TEXT_SIZE];
    duration_for_slurm(seconds, text);
    if (seconds > 0)
        buffer_printf(script, "\n#SBATCH --%s=%s", name, text);
}

static void append_size(const JobSize *size, Buffer *script) {
    if (size->nodes > 0)
        buffer_printf(script, "\n#SBATCH --nodes=%d", size->nodes);
    if (size->tasks > 0)
        buffer_printf(script, "\n#SBATCH --ntasks=%d", size->tasks);
    else
        buffer_append_text(script, "\n#SBATCH --exclusive");
    buffer_printf(script, "\n#SBATCH --cpus-per-task=%d", size->threads);
    if (size->megabytes_per_cpu > 0)
        buffer_printf(script, "\n#SBATCH --mem-per-cpu=%dM", size->megabytes_per_cpu);
    append_time_directive(script, "time", size->seconds);
    append_time_directive(script, "time-min", size->least_seconds);
    buffer_printf(script, "\n#SBATCH --signal=B:USR1@%d", size->warning_seconds);
    buffer_append_text(script, "\n#SBATCH --requeue\n#SBATCH --open-mode=append");
}

static bool append_directives(const JobScript *job, Buffer *script, Error *error) {
    if (!append_text_directive(script, "job-name", job->name, error) ||
        !append_text_directive(script, "partition", job->partition, error) ||
        !append_text_directive(script, "account", job->account, error))
        return false;
    append_size(&job->size, script);
    for (int i = 0; i < job->sbatch_word_count; i++) {
        const char *word = job->sbatch_words[i];
        if (i == 0 && word[0] != '-')
            return error_set(error, ERROR_INPUT,
                             "unexpected argument '%.200s'; options for sbatch follow '--'", word);
        buffer_append_text(script, word[0] == '-' ? "\n#SBATCH " : " ");
        if (!append_for_sbatch(script, word, error))
            return false;
    }
    return true;
}

static void append_statement(Buffer *script, const char *before, const char *word,
                             const char *after) {
    if (!word)
        return;
    buffer_append_text(script, before);
    append_for_shell(script, word);
    buffer_printf(script, "%s\n", after);
}

bool job_script_write(const JobScript *job, Buffer *script, Error *error) {
    buffer_append_text(script, "#!/bin/bash");
    if (!append_directives(job, script, error))
        return false;
    buffer_printf(script, "\n\n%s\n", job_body);
    append_statement(script, "cd ", job->folder, " || exit 1");
    append_statement(script, "DROVER=", job->program, "");
    append_statement(script, "source ", job->site, "");
    append_statement(script, "DROVER_LAUNCHER=", job->launcher, "");
    buffer_append_text(script, "run_experiment");
    for (int i = 0; i < job->run_word_count; i++) {
        buffer_append_text(script, " ");
        append_for_shell(script, job->run_words[i]);
    }
    buffer_append_text(script, "\n");
    return buffer_check(script, error);
}
