# shellcheck shell=bash
# The body of every job script. `run_experiment EXP.yaml [OPTIONS]` runs `drover run` on the job's
# tasks until the plan is done: it launches again after a crash, requeues the job before its time
# runs out, and gives up when launches stop saving anything.
#
#   DROVER           the program (default: build/drover, or drover on the PATH)
#   DROVER_LAUNCHER  srun or mpirun (default: srun if it has PMIx)

most_fruitless_launches=5
# What the job remembers when it is requeued, and what `drover run` says of a launch.
memory_file=.drover-job-${SLURM_JOB_ID:?this script is for sbatch}
outcome_file=$memory_file.outcome
most_saved=-1 fruitless=0 launcher_pid='' warned=false cancelled=false

say() {
    echo "drover job $SLURM_JOB_ID: $*" >&2
}

finish() {
    rm -f "$memory_file" "$outcome_file"
    exit "$1"
}

# A job that asked for whole nodes has no SLURM_NTASKS, only a list such as "16(x2),8".
count_tasks() {
    echo $(($(tr ,x '+*' <<<"${SLURM_NTASKS:-$SLURM_TASKS_PER_NODE}" | tr -d '()')))
}

choose_launcher() {
    local kind=mpirun tasks
    tasks=$(count_tasks)
    [[ $(srun --mpi=list 2>&1) == *pmix_v* ]] && kind=srun
    case ${DROVER_LAUNCHER:-$kind} in
    srun) launcher=(srun --mpi=pmix --kill-on-bad-exit=1 --ntasks="$tasks" --cpus-per-task="$threads") ;;
    mpirun) launcher=(mpirun --bind-to none --oversubscribe -n "$tasks") ;;
    *) say "DROVER_LAUNCHER must be srun or mpirun" && finish 2 ;;
    esac
}

# The warning signal can come late or never, so Drover also gets a deadline of its own: a tenth of
# the time left is kept back, from 10 s to 5 min. Prints nothing for a job without a limit.
seconds_to_work() {
    local pattern='^(([0-9]+)-)?(([0-9]+):)?([0-9]+):([0-9]+)$' left spare
    [[ $(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%L) =~ $pattern ]] || return 0
    local part=("${BASH_REMATCH[@]/#/10#0}")
    left=$((((part[2] * 24 + part[4]) * 60 + part[5]) * 60 + part[6]))
    spare=$((left < 100 ? 10 : left > 3000 ? 300 : left / 10))
    echo $((left > spare ? left - spare : 1))
}

# Both launchers hand USR1 on to the ranks.
stop_launch() {
    [[ -z $launcher_pid ]] || kill -USR1 "$launcher_pid" 2>/dev/null
}

# Now and then mpirun deadlocks while it clears up after a dead rank. It has no living child then.
end_when_stuck() {
    local idle=0
    while ((idle < 6)); do
        sleep 5
        kill -0 "$1" 2>/dev/null || return
        if grep -qsE "\) [^Z] $1 " /proc/[0-9]*/stat; then idle=0; else idle=$((idle + 1)); fi
    done
    kill -KILL "$1"
}

launch() {
    local seconds word words=()
    seconds=$(seconds_to_work)
    for word; do
        # Failed runs get one more try, not one for each launch.
        [[ $word == --retry-failed && $most_saved != -1 ]] || words+=("$word")
    done
    rm -f "$outcome_file"
    if $warned || $cancelled; then return; fi
    "${launcher[@]}" "$DROVER" run --threads="$threads" --outcome="$outcome_file" \
        ${seconds:+"--time-limit=$seconds"} "${words[@]}" &
    launcher_pid=$!
    [[ ${launcher[0]} != mpirun ]] || end_when_stuck "$launcher_pid" &
    # A trapped signal ends a wait early.
    while kill -0 "$launcher_pid" 2>/dev/null; do wait "$launcher_pid"; done
    launcher_pid=''
}

# Sets `status` to Drover's own; a launcher's exit status cannot tell a failed run from a crash.
read_outcome() {
    local saved=-1
    status=died
    [[ ! -s $outcome_file ]] || read -r status saved <"$outcome_file"
    if ((saved > most_saved)); then
        most_saved=$saved fruitless=0
    else
        fruitless=$((fruitless + 1))
    fi
    echo "$most_saved $fruitless" >"$memory_file"
}

# TERM cancels the job, unless it announces a preemption. SLURM would requeue a preempted job at
# the end of its grace time, but not one that has left by then.
is_preempted() {
    [[ $(scontrol show job "$SLURM_JOB_ID") =~ [[:space:]]PreemptTime=[0-9] ]]
}

requeue() {
    # Requeuing a job that is being cancelled would bring it back.
    [[ $(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T) == RUNNING ]] || exit 75
    say "requeuing"
    rm -f "$outcome_file"
    scontrol requeue "$SLURM_JOB_ID" && exit 75
    say "this cluster refuses to requeue; submit the job again to go on"
    finish 75
}

run_experiment() {
    trap 'warned=true; stop_launch' USR1
    trap 'cancelled=true; stop_launch' TERM
    [[ -n ${DROVER-} ]] || DROVER=$(command -v build/drover || echo drover)
    threads=${SLURM_CPUS_PER_TASK:-1}
    : >>"$memory_file" || { say "submit from a folder that the job may write to" && exit 1; }
    [[ ! -s $memory_file ]] || read -r most_saved fruitless <"$memory_file"
    choose_launcher
    while true; do
        launch "$@"
        read_outcome
        case $status in 0 | 1 | 2) finish "$status" ;; esac
        if $cancelled; then
            is_preempted && requeue
            finish 75
        fi
        if ((fruitless >= most_fruitless_launches)); then
            say "giving up: $fruitless launches in a row have saved nothing"
            finish 1
        fi
        if $warned || [[ $status == 75 ]]; then requeue; fi
        say "the launch died; launching again"
        sleep 2 # ranks that have lost their launcher take a moment to end
    done
}
