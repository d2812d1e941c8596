#include "archive/rehearsal.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/macros.h"

// Any other signal comes from outside, and says nothing about the work.
static const int faults[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL, SIGXCPU};

// With no backtrace from MPI's handlers, no message and no core file.
static void prepare_to_crash(int cpu_seconds) {
    for (int i = 0; i < COUNT_OF(faults); i++)
        signal(faults[i], SIG_DFL);
    int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    if (nowhere >= 0)
        dup2(nowhere, STDERR_FILENO);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    setrlimit(RLIMIT_CPU, &(struct rlimit){(rlim_t)cpu_seconds, (rlim_t)cpu_seconds + 1});
    // A child can block for good on a lock that another of the parent's threads held at the fork.
    signal(SIGALRM, SIG_DFL);
    alarm(10 * (unsigned)cpu_seconds);
}

bool rehearsal_survives(void (*work)(void *context), void *context, int cpu_seconds) {
    pid_t child = fork();
    if (child == 0) {
        prepare_to_crash(cpu_seconds);
        work(context);
        _exit(0);
    }
    int status = 0;
    while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    for (int i = 0; WIFSIGNALED(status) && i < COUNT_OF(faults); i++)
        if (WTERMSIG(status) == faults[i])
            return false;
    return !WIFEXITED(status) || WEXITSTATUS(status) == 0;
}
