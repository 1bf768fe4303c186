package worker

import (
	"cmp"
	"io"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

// running holds the long jobs in progress, for the worker's status.
type running struct {
	mu   sync.Mutex
	jobs map[*task]broker.RunningJob
}

func (r *running) set(t *task, job broker.RunningJob) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.jobs == nil {
		r.jobs = map[*task]broker.RunningJob{}
	}
	r.jobs[t] = job
}

func (r *running) remove(t *task) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.jobs, t)
}

// list returns the jobs, costliest first.
func (r *running) list() []broker.RunningJob {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.SortedFunc(maps.Values(r.jobs), func(a, b broker.RunningJob) int {
		return cmp.Or(cmp.Compare(b.Seconds, a.Seconds), cmp.Compare(a.ID, b.ID))
	})
}

// Handler serves Prometheus metrics at /metrics, and at /healthz status 200
// while the broker is connected and 503 otherwise.
func (w *Worker) Handler() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	counter := func(name, help string, value func() float64) {
		registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{Name: "sweep_worker_" + name, Help: help}, value))
	}
	gauge := func(name, help string, value func() float64) {
		registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "sweep_worker_" + name, Help: help}, value))
	}
	counter("jobs_solved_total", "Jobs that gave a row.", func() float64 { return float64(w.solved.Load()) })
	counter("jobs_failed_total", "Jobs recorded as failed.", func() float64 { return float64(w.failed.Load()) })
	counter("solve_seconds_total", "Thread time spent solving.", func() float64 { return time.Duration(w.solveNanos.Load()).Seconds() })
	gauge("threads", "Solver threads.", func() float64 { return float64(w.config.Threads) })
	gauge("threads_busy", "Solver threads that are solving.", func() float64 { return float64(w.busy.Load()) })
	gauge("memory_bytes", "Memory that running jobs may take together.", func() float64 { return float64(w.config.Memory) })
	gauge("sweeps", "Sweeps being served.", func() float64 { return float64(len(w.queues.shares.all())) })

	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(out http.ResponseWriter, _ *http.Request) {
		if !w.broker.Connected() {
			http.Error(out, "not connected to the broker", http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(out, "ok\n") // The client may have left.
	})
	return mux
}
