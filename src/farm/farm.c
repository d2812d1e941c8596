#include "farm/farm.h"

#include <string.h>

#include "base/clock.h"
#include "farm/crash_isolation.h"
#include "farm/master.h"
#include "farm/signals.h"

// A worker rank's side of the exchange in farm/message.h

// Slices can be far shorter than this, and a look for messages gives up the core when MPI thinks
// that the node is crowded.
static const double LISTEN_SECONDS = 0.01;

typedef struct {
    Comm *comm;
    double listened_at; // wall time
} MasterLink;

static void send_message(void *context, const WorkerMessage *message) {
    comm_send(((MasterLink *)context)->comm, 0, TAG_MESSAGE, message, message_size(message));
}

static void listen_to_master(void *context, int *threads) {
    MasterLink *link = context;
    double now = clock_wall();
    if (now - link->listened_at < LISTEN_SECONDS)
        return;
    link->listened_at = now;
    Envelope envelope;
    Buffer bytes = {0};
    while (comm_receive(link->comm, &envelope, &bytes)) {
        if (envelope.tag == TAG_THREADS)
            memcpy(threads, bytes.data, sizeof *threads);
        else
            stop_request();
    }
    if (link->comm->failed)
        stop_request();
    buffer_free(&bytes);
}

// False once dismissed. Any other message that comes here was meant for a task that has ended.
static bool await_task(Comm *comm, Buffer *bytes) {
    Envelope envelope;
    for (double since = clock_wall(); !comm->failed;) {
        if (!comm_receive(comm, &envelope, bytes))
            comm_backoff(since);
        else if (envelope.tag == TAG_TASK || envelope.tag == TAG_DISMISS)
            return envelope.tag == TAG_TASK;
    }
    return false;
}

// Works on the master's tasks until it is dismissed, and leaves its journal closed.
static bool serve_master(Comm *comm, const WorkerConfig *config, Error *error) {
    MasterLink link = {comm, clock_wall()};
    WorkerCallbacks callbacks = {send_message, listen_to_master, &link};
    Worker worker = {0};
    Buffer bytes = {0};
    while (await_task(comm, &bytes)) {
        // A rank that never gets a task leaves no journal.
        bool is_open = worker.journal || worker_open(&worker, config, comm->rank, callbacks, error);
        Task task = task_decode(bytes.data);
        WorkerMessage message = is_open ? isolation_work(&worker, &task)
                                        : message_make(MSG_IO_ERROR, 0, error->message);
        send_message(&link, &message);
    }
    buffer_free(&bytes);
    return worker_close(&worker, error);
}

// The steps that all ranks take together

static bool share_config(Comm *comm, WorkerConfig *config, Error *error) {
    Buffer own = config->experiment;
    bool ok = comm_broadcast(comm, config, sizeof *config, error);
    config->experiment = own;
    return ok && comm_broadcast_buffer(comm, &config->experiment, error);
}

static bool plan_and_tell_workers(Comm *comm, Master *master, WorkerConfig *config, Error *error) {
    const FarmRequest *request = master->request;
    Nodes nodes;
    bool ok = nodes_survey(&nodes, comm, request->rank_cores, request->max_cores, error);
    if (ok) {
        if (comm->rank == 0)
            ok = master_plan(master, &nodes, config, error);
        ok = comm_all_ok(comm, ok, error) && share_config(comm, config, error);
    }
    config->node_cpus = nodes.cpus;
    nodes_free(&nodes);
    return ok;
}

static bool work_and_write(Comm *comm, Master *master, const WorkerConfig *config, Error *error) {
    bool worked =
        comm->rank == 0 ? master_work(master, config, error) : serve_master(comm, config, error);
    worked = comm_all_ok(comm, worked, error);
    if (comm->failed)
        return false;
    // After an I/O error the archive is still worth a try, but the first cause is the one to tell.
    Error later;
    return writer_write(master->writer, comm, worked ? error : &later) && worked;
}

bool farm_launch(Comm *comm, const FarmRequest *request, const ProgressCallbacks *callbacks,
                 Error *error) {
    Master master = {.comm = comm, .request = request, .callbacks = callbacks};
    WorkerConfig config = {0};
    bool ok = plan_and_tell_workers(comm, &master, &config, error) &&
              writer_try_write(master.writer, comm, error) &&
              work_and_write(comm, &master, &config, error);
    if (ok && comm->rank == 0)
        ok = master_conclude(&master, error);
    buffer_free(&config.experiment);
    master_free(&master);
    return ok;
}
