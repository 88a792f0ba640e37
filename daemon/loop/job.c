#include "daemon/loop/job.h"

static void on_worker(uv_work_t *request)
{
    nbf_job *job = request->data;
    job->succeeded = job->work(job->context, &job->problem);
}

static void on_return(uv_work_t *request, int status)
{
    (void)status;
    nbf_job *job = request->data;
    job->running = false;
    if (job->succeeded)
        job->done(job->context);
    else
        nbf_loop_fail(job->loop, &job->problem);
}

bool nbf_job_idle(const nbf_job *job)
{
    return !job->running && !job->loop->stopping;
}

void nbf_job_start(nbf_job *job)
{
    job->running = true;
    job->request.data = job;
    uv_queue_work(&job->loop->uv, &job->request, on_worker, on_return);
}
