#include "studies/command/guard.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/id_map.h"
#include "base/process_tree.h"

// The keeper's orders. The kernel gives the second one when the keeper dies.
#define ORDER_STOP SIGTERM
#define ORDER_KILL SIGRTMIN

// By these variables a program would take itself for a rank of Drover's job, or its own mpirun
// would reach for the job's nodes.
static const char *const dropped_prefixes[] = {
    "OMPI_",  "ORTE_", "PRTE_",     "PMI_",          "PMIX_",      "HYDRA_",  "HYDI_",
    "SLURM_", "SRUN_", "MPI_LOCAL", "MPIR_CVAR_CH3", "I_MPI_INFO", "SLURMD_", "DROVER_CONTROL_",
};
static const char *const kept_variables[] = {
    "SLURM_CONF=", "SLURM_JOB_ID=", "SLURM_CPUS_PER_TASK=", "SLURM_SUBMIT_DIR=", "SLURM_TMPDIR=",
};

// Whether this job is a step of SLURM's, which sends a signal to every process of a step.
static bool is_in_slurm_step;

static bool starts_with_any(const char *text, const char *const *starts, int count) {
    for (int i = 0; i < count; i++)
        if (strncmp(text, starts[i], strlen(starts[i])) == 0)
            return true;
    return false;
}

// The text is wiped too, since /proc would still show it, and the supervisor kills any orphan that
// looks like a rank (farm/launch/orphans.h).
static void drop_variables(void) {
    char **kept = environ;
    for (char **entry = environ; *entry; entry++) {
        if (starts_with_any(*entry, dropped_prefixes, COUNT_OF(dropped_prefixes)) &&
            !starts_with_any(*entry, kept_variables, COUNT_OF(kept_variables)))
            memset(*entry, 0, strlen(*entry));
        else
            *kept++ = *entry;
    }
    *kept = NULL;
}

// Replaces the name and the command line that `ps` shows, whose words lie one after the other.
static void rename_process(const char *name) {
    prctl(PR_SET_NAME, name);
    FILE *file = fopen("/proc/self/cmdline", "re");
    if (!file)
        return;
    size_t size = 0;
    for (int c; (c = getc(file)) != EOF && (char)c == program_invocation_name[size];)
        size++;
    fclose(file);
    memset(program_invocation_name, 0, size);
    snprintf(program_invocation_name, size, "%s", name);
}

// With a session and a name of its own, a process is spared when Drover is killed by its process
// group or by its name, and so can clear up. `order` is the signal that it gets if its parent dies.
static bool stand_apart(const char *name, int order) {
    rename_process(name);
    return setsid() >= 0 && prctl(PR_SET_CHILD_SUBREAPER, 1) == 0 &&
           prctl(PR_SET_PDEATHSIG, order) == 0;
}

bool guard_become_keeper(Error *error) {
    sigset_t all;
    sigfillset(&all);
    is_in_slurm_step = getenv("SLURM_STEP_ID") != NULL;
    drop_variables();
    if (sigprocmask(SIG_SETMASK, &all, NULL) == 0 && stand_apart("run-keeper", 0))
        return true;
    return error_set_errno(error, ERROR_STOPPED, "cannot set up a process to watch the program");
}

// The program's process

static bool close_descriptors_on_exec(void) {
    DIR *descriptors = opendir("/proc/self/fd");
    if (!descriptors)
        return false;
    for (struct dirent *found; (found = readdir(descriptors));) {
        int descriptor = (int)strtol(found->d_name, NULL, 10);
        if (descriptor > STDERR_FILENO)
            fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    }
    closedir(descriptors);
    return true;
}

// SLURM warns of a job's end with SIGUSR1, which would kill the program before it is told to stop.
static bool reset_signals(void) {
    for (int number = 1; number < NSIG; number++)
        signal(number, number == SIGUSR1 && is_in_slurm_step ? SIG_IGN : SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    return sigprocmask(SIG_SETMASK, &none, NULL) == 0;
}

// In a process group of its own, the program can signal all its children without hitting the guard.
static _Noreturn void become_program(const Guard *guard, char *const *words, const char *directory,
                                     pid_t parent) {
    int nothing = open("/dev/null", O_RDONLY);
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent && setpgid(0, 0) == 0 &&
        nothing >= 0 && dup2(nothing, STDIN_FILENO) >= 0 &&
        dup2(guard->output, STDOUT_FILENO) >= 0 && dup2(guard->errors, STDERR_FILENO) >= 0 &&
        close_descriptors_on_exec() && chdir(directory) == 0 && reset_signals())
        execvp(words[0], words);
    guard->end->start_error = errno;
    _exit(ERROR_FAILURE);
}

// The guard's process

static bool tell_once(pid_t child) {
    static IdMap told;
    Error ignored;
    bool is_new = false;
    return id_map_mark(&told, (uint64_t)child, &is_new, &ignored) && is_new &&
           kill(child, SIGTERM) == 0;
}

// False once there is no child left.
static bool reap_children(pid_t program, volatile ProgramEnd *end) {
    int status;
    pid_t ended;
    while ((ended = waitpid(-1, &status, WNOHANG)) > 0) {
        if (ended == program && !end->has_ended) {
            end->status = status;
            end->has_ended = true;
        }
    }
    return ended == 0;
}

// Only the guard's own children are told to stop, so a program keeps its helpers while it saves. If
// it dies of the signal, as a shell script does, its children become the guard's and are told next.
static void watch_program(pid_t program, volatile ProgramEnd *end) {
    sigset_t awaited;
    sigemptyset(&awaited);
    sigaddset(&awaited, SIGCHLD);
    sigaddset(&awaited, ORDER_STOP);
    sigaddset(&awaited, ORDER_KILL);
    for (int number = 0; number != ORDER_KILL; number = sigwaitinfo(&awaited, NULL)) {
        bool has_children = reap_children(program, end);
        if (number == ORDER_STOP && !end->has_ended)
            end->was_told = true;
        if (!has_children || (end->has_ended && !end->was_told))
            return;
        if (end->was_told)
            process_count_children(getpid(), tell_once);
    }
}

// Here `guard` holds the pipes' writing ends. They close last, which wakes the keeper.
static _Noreturn void become_guard(const Guard *guard, char *const *words, const char *directory,
                                   pid_t keeper) {
    pid_t self = getpid();
    pid_t program = stand_apart("run-guard", ORDER_KILL) && getppid() == keeper ? fork() : -1;
    if (program == 0)
        become_program(guard, words, directory, self);
    if (program < 0)
        guard->end->start_error = errno;
    else
        watch_program(program, guard->end);
    process_end_descendants();
    _exit(0);
}

// The keeper's side. It exits soon after a failure, which frees what was opened.

bool guard_start(Guard *guard, char *const *words, const char *directory, Error *error) {
    int output[2], errors[2];
    void *end =
        mmap(NULL, sizeof(ProgramEnd), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    bool is_ready =
        end != MAP_FAILED && pipe2(output, O_CLOEXEC) == 0 && pipe2(errors, O_CLOEXEC) == 0;
    pid_t keeper = getpid(), process = is_ready ? fork() : -1;
    if (process < 0)
        return error_set_errno(error, ERROR_STOPPED, "cannot start a process");
    if (process == 0)
        become_guard(&(Guard){0, output[1], errors[1], end}, words, directory, keeper);
    close(output[1]);
    close(errors[1]);
    *guard = (Guard){process, output[0], errors[0], end};
    return true;
}

void guard_tell_to_stop(const Guard *guard) {
    kill(guard->process, ORDER_STOP);
}

void guard_kill_program(const Guard *guard) {
    kill(guard->process, ORDER_KILL);
    kill(guard->process, SIGCONT); // the job may have been suspended
}

bool guard_has_ended(const Guard *guard, bool waits) {
    if (waitpid(guard->process, NULL, waits ? 0 : WNOHANG) == 0)
        return false;
    process_end_descendants(); // there are some only if the guard was killed
    return true;
}
