# Written from the studies in pipelines/ by `softsense init .`. Edit those, not this file.
stages:
  column-generate:
    cmd: softsense step pipelines/column.yaml generate
    deps:
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/jit.py
    - src/softsense/metrics.py
    - src/softsense/parallel.py
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/studies/column/generate.py
    - src/softsense/pipelines/studies/column/runs.py
    - src/softsense/pipelines/studies/column/study.py
    - src/softsense/progress.py
    - src/softsense/report/__init__.py
    - src/softsense/report/summary.py
    - src/softsense/settings.py
    - src/softsense/sim
    params:
    - pipelines/column.yaml:
      - seed
      - seeds
      - experiment
    outs:
    - data/column/history.parquet
    - data/column/noisy.parquet
    - data/column/lab.csv
    - data/column/truth.parquet
    - data/column/steady.parquet
    - data/column/metrics.json:
        cache: false
    - data/column/exact.json
  column-features:
    cmd: softsense step pipelines/column.yaml features
    deps:
    - data/column/history.parquet
    - data/column/noisy.parquet
    - data/column/lab.csv
    - data/column/truth.parquet
    - data/column/steady.parquet
    - data/column/metrics.json
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/features
    - src/softsense/jit.py
    - src/softsense/lazy.py
    - src/softsense/memory.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/parallel.py
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/studies/column/brosilow.py
    - src/softsense/pipelines/studies/column/estimators.py
    - src/softsense/pipelines/studies/column/features.py
    - src/softsense/pipelines/studies/column/inputs.py
    - src/softsense/pipelines/studies/column/structure.py
    - src/softsense/pipelines/studies/column/study.py
    - src/softsense/progress.py
    - src/softsense/report/__init__.py
    - src/softsense/report/summary.py
    - src/softsense/settings.py
    - src/softsense/sim
    params:
    - pipelines/column.yaml:
      - models
    outs:
    - features/column/tables
    - features/column/metrics.json:
        cache: false
    - features/column/exact.json
  column-fit:
    cmd: softsense step pipelines/column.yaml fit
    deps:
    - data/column/history.parquet
    - data/column/noisy.parquet
    - data/column/lab.csv
    - data/column/truth.parquet
    - data/column/steady.parquet
    - data/column/metrics.json
    - features/column/tables
    - features/column/metrics.json
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/features
    - src/softsense/jit.py
    - src/softsense/lazy.py
    - src/softsense/memory.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/parallel.py
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/plot_data.py
    - src/softsense/pipelines/studies/column/__init__.py
    - src/softsense/pipelines/studies/column/brosilow.py
    - src/softsense/pipelines/studies/column/comparing.py
    - src/softsense/pipelines/studies/column/estimating.py
    - src/softsense/pipelines/studies/column/estimators.py
    - src/softsense/pipelines/studies/column/fit.py
    - src/softsense/pipelines/studies/column/inputs.py
    - src/softsense/pipelines/studies/column/pictures.py
    - src/softsense/pipelines/studies/column/scores.py
    - src/softsense/pipelines/studies/column/structure.py
    - src/softsense/pipelines/studies/column/study.py
    - src/softsense/progress.py
    - src/softsense/registry/candidate.py
    - src/softsense/report/__init__.py
    - src/softsense/report/blocks.py
    - src/softsense/report/page.py
    - src/softsense/report/plots.py
    - src/softsense/report/summary.py
    - src/softsense/report/thinning.py
    - src/softsense/settings.py
    - src/softsense/sim
    params:
    - pipelines/column.yaml:
      - models
    outs:
    - models/column/candidates
    - models/column/predictions.parquet
    - models/column/estimates.png
    - models/column/metrics.json:
        cache: false
    - models/column/exact.json
    - models/column/plot-trend.json
    - models/column/plot-parity.json
    - models/column/plot-components.json
    metrics:
    - models/column-scores.json:
        cache: false
  column-register:
    cmd: softsense step pipelines/column.yaml register
    deps:
    - models/column/candidates
    - models/column/predictions.parquet
    - models/column/estimates.png
    - models/column/metrics.json
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/features
    - src/softsense/jit.py
    - src/softsense/memory.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/parallel.py
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/publishing.py
    - src/softsense/pipelines/studies/column/register.py
    - src/softsense/pipelines/studies/column/scores.py
    - src/softsense/pipelines/studies/column/study.py
    - src/softsense/progress.py
    - src/softsense/registry/__init__.py
    - src/softsense/registry/candidate.py
    - src/softsense/registry/carried.py
    - src/softsense/registry/champion.py
    - src/softsense/registry/failures.py
    - src/softsense/registry/git.py
    - src/softsense/registry/ledger.py
    - src/softsense/registry/location.py
    - src/softsense/registry/opening.py
    - src/softsense/registry/pyfunc.py
    - src/softsense/registry/runs.py
    - src/softsense/registry/sharing.py
    - src/softsense/registry/store.py
    - src/softsense/registry/turns.py
    - src/softsense/registry/version.py
    - src/softsense/registry/versions.py
    - src/softsense/report/__init__.py
    - src/softsense/report/blocks.py
    - src/softsense/report/page.py
    - src/softsense/report/plots.py
    - src/softsense/report/summary.py
    - src/softsense/settings.py
    - src/softsense/sim
    outs:
    - tracking/column-register.json:
        cache: false
  column-closed-loop:
    cmd: softsense step pipelines/column.yaml closed-loop
    deps:
    - data/column/history.parquet
    - data/column/noisy.parquet
    - data/column/lab.csv
    - data/column/truth.parquet
    - data/column/steady.parquet
    - data/column/metrics.json
    - models/column/candidates
    - models/column/predictions.parquet
    - models/column/estimates.png
    - models/column/metrics.json
    - tracking/column-register.json
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/features
    - src/softsense/jit.py
    - src/softsense/lazy.py
    - src/softsense/memory.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/parallel.py
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/plot_data.py
    - src/softsense/pipelines/publishing.py
    - src/softsense/pipelines/studies/column/__init__.py
    - src/softsense/pipelines/studies/column/brosilow.py
    - src/softsense/pipelines/studies/column/closed_loop.py
    - src/softsense/pipelines/studies/column/comparing.py
    - src/softsense/pipelines/studies/column/estimating.py
    - src/softsense/pipelines/studies/column/estimators.py
    - src/softsense/pipelines/studies/column/gate.py
    - src/softsense/pipelines/studies/column/generate.py
    - src/softsense/pipelines/studies/column/inputs.py
    - src/softsense/pipelines/studies/column/lineup.py
    - src/softsense/pipelines/studies/column/pictures.py
    - src/softsense/pipelines/studies/column/ramp.py
    - src/softsense/pipelines/studies/column/refit.py
    - src/softsense/pipelines/studies/column/report.py
    - src/softsense/pipelines/studies/column/results.py
    - src/softsense/pipelines/studies/column/runs.py
    - src/softsense/pipelines/studies/column/scores.py
    - src/softsense/pipelines/studies/column/structure.py
    - src/softsense/pipelines/studies/column/study.py
    - src/softsense/pipelines/studies/column/trials.py
    - src/softsense/progress.py
    - src/softsense/registry/__init__.py
    - src/softsense/registry/candidate.py
    - src/softsense/registry/carried.py
    - src/softsense/registry/champion.py
    - src/softsense/registry/failures.py
    - src/softsense/registry/git.py
    - src/softsense/registry/ledger.py
    - src/softsense/registry/location.py
    - src/softsense/registry/opening.py
    - src/softsense/registry/pyfunc.py
    - src/softsense/registry/runs.py
    - src/softsense/registry/sharing.py
    - src/softsense/registry/store.py
    - src/softsense/registry/turns.py
    - src/softsense/registry/version.py
    - src/softsense/registry/versions.py
    - src/softsense/report/__init__.py
    - src/softsense/report/blocks.py
    - src/softsense/report/charts.py
    - src/softsense/report/page.py
    - src/softsense/report/plots.py
    - src/softsense/report/summary.py
    - src/softsense/report/thinning.py
    - src/softsense/settings.py
    - src/softsense/sim
    params:
    - pipelines/column.yaml:
      - seed
      - seeds
      - experiment
      - control
    outs:
    - sim/column/trajectories.parquet
    - sim/column/trends.png
    - sim/column/errors.png
    - sim/column/mpc
    - sim/column/metrics.json:
        cache: false
    - tracking/column-closed-loop.json:
        cache: false
    - sim/column/report.html
    - sim/column/exact.json
    - sim/column/plot-loop.json
    metrics:
    - sim/column-scores.json:
        cache: false
  controllers-simulate:
    cmd: softsense step pipelines/controllers.yaml simulate
    deps:
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/jit.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/studies/controllers/__init__.py
    - src/softsense/pipelines/studies/controllers/hopper.py
    - src/softsense/pipelines/studies/controllers/outcome.py
    - src/softsense/pipelines/studies/controllers/pid.py
    - src/softsense/pipelines/studies/controllers/reactor.py
    - src/softsense/pipelines/studies/controllers/simulate.py
    - src/softsense/pipelines/studies/controllers/study.py
    - src/softsense/pipelines/studies/controllers/tank.py
    - src/softsense/progress.py
    - src/softsense/report/__init__.py
    - src/softsense/report/plots.py
    - src/softsense/report/summary.py
    - src/softsense/settings.py
    - src/softsense/sim
    params:
    - pipelines/controllers.yaml:
      - pid
      - reactor
      - hopper
      - tank
    outs:
    - sim/controllers/pid
    - sim/controllers/reactor
    - sim/controllers/hopper
    - sim/controllers/tank
    - sim/controllers/metrics.json:
        cache: false
    - sim/controllers/exact.json
    metrics:
    - sim/controllers-scores.json:
        cache: false
  controllers-register:
    cmd: softsense step pipelines/controllers.yaml register
    deps:
    - sim/controllers/pid
    - sim/controllers/reactor
    - sim/controllers/hopper
    - sim/controllers/tank
    - sim/controllers/metrics.json
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/features
    - src/softsense/jit.py
    - src/softsense/memory.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/parallel.py
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/publishing.py
    - src/softsense/pipelines/studies/controllers/hopper.py
    - src/softsense/pipelines/studies/controllers/outcome.py
    - src/softsense/pipelines/studies/controllers/pid.py
    - src/softsense/pipelines/studies/controllers/reactor.py
    - src/softsense/pipelines/studies/controllers/register.py
    - src/softsense/pipelines/studies/controllers/report.py
    - src/softsense/pipelines/studies/controllers/results.py
    - src/softsense/pipelines/studies/controllers/study.py
    - src/softsense/pipelines/studies/controllers/tank.py
    - src/softsense/progress.py
    - src/softsense/registry/__init__.py
    - src/softsense/registry/candidate.py
    - src/softsense/registry/carried.py
    - src/softsense/registry/champion.py
    - src/softsense/registry/failures.py
    - src/softsense/registry/git.py
    - src/softsense/registry/ledger.py
    - src/softsense/registry/location.py
    - src/softsense/registry/opening.py
    - src/softsense/registry/pyfunc.py
    - src/softsense/registry/runs.py
    - src/softsense/registry/sharing.py
    - src/softsense/registry/store.py
    - src/softsense/registry/turns.py
    - src/softsense/registry/version.py
    - src/softsense/registry/versions.py
    - src/softsense/report/__init__.py
    - src/softsense/report/blocks.py
    - src/softsense/report/charts.py
    - src/softsense/report/page.py
    - src/softsense/report/plots.py
    - src/softsense/report/summary.py
    - src/softsense/report/thinning.py
    - src/softsense/settings.py
    - src/softsense/sim
    outs:
    - tracking/controllers-register.json:
        cache: false
    - sim/controllers/report.html
  furnace-generate:
    cmd: softsense step pipelines/furnace.yaml generate
    deps:
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/features
    - src/softsense/jit.py
    - src/softsense/lazy.py
    - src/softsense/memory.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/parallel.py
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/studies/furnace/generate.py
    - src/softsense/pipelines/studies/furnace/records.py
    - src/softsense/pipelines/studies/furnace/study.py
    - src/softsense/progress.py
    - src/softsense/report/__init__.py
    - src/softsense/report/summary.py
    - src/softsense/settings.py
    - src/softsense/sim
    params:
    - pipelines/furnace.yaml:
      - seed
      - runs_per_furnace
      - plant
    outs:
    - data/furnace/days.parquet
    - data/furnace/readings.parquet
    - data/furnace/truth.parquet
    - data/furnace/metrics.json:
        cache: false
    - data/furnace/exact.json
  furnace-validate:
    cmd: softsense step pipelines/furnace.yaml validate
    deps:
    - data/furnace/days.parquet
    - data/furnace/readings.parquet
    - data/furnace/truth.parquet
    - data/furnace/metrics.json
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/features
    - src/softsense/jit.py
    - src/softsense/lazy.py
    - src/softsense/memory.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/parallel.py
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/plot_data.py
    - src/softsense/pipelines/studies/furnace/__init__.py
    - src/softsense/pipelines/studies/furnace/pictures.py
    - src/softsense/pipelines/studies/furnace/records.py
    - src/softsense/pipelines/studies/furnace/scores.py
    - src/softsense/pipelines/studies/furnace/study.py
    - src/softsense/pipelines/studies/furnace/validate.py
    - src/softsense/progress.py
    - src/softsense/registry/candidate.py
    - src/softsense/report/__init__.py
    - src/softsense/report/blocks.py
    - src/softsense/report/page.py
    - src/softsense/report/plots.py
    - src/softsense/report/summary.py
    - src/softsense/report/thinning.py
    - src/softsense/settings.py
    params:
    - pipelines/furnace.yaml:
      - unseen_runs
      - components
    outs:
    - models/furnace/predictions.parquet
    - models/furnace/validation
    - models/furnace/plot-trend.json
    - models/furnace/plot-parity.json
    - models/furnace/plot-components.json
    metrics:
    - models/furnace-scores.json:
        cache: false
  furnace-fit:
    cmd: softsense step pipelines/furnace.yaml fit
    deps:
    - data/furnace/days.parquet
    - data/furnace/readings.parquet
    - data/furnace/truth.parquet
    - data/furnace/metrics.json
    - models/furnace/predictions.parquet
    - models/furnace/validation
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/features
    - src/softsense/jit.py
    - src/softsense/lazy.py
    - src/softsense/memory.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/parallel.py
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/studies/furnace/fit.py
    - src/softsense/pipelines/studies/furnace/records.py
    - src/softsense/pipelines/studies/furnace/study.py
    - src/softsense/progress.py
    - src/softsense/registry/candidate.py
    - src/softsense/report/__init__.py
    - src/softsense/report/blocks.py
    - src/softsense/report/page.py
    - src/softsense/report/plots.py
    - src/softsense/report/summary.py
    - src/softsense/settings.py
    params:
    - pipelines/furnace.yaml:
      - components
    outs:
    - models/furnace/candidates
    - models/furnace/metrics.json:
        cache: false
    - models/furnace/exact.json
  furnace-register:
    cmd: softsense step pipelines/furnace.yaml register
    deps:
    - models/furnace/predictions.parquet
    - models/furnace/validation
    - models/furnace/candidates
    - models/furnace/metrics.json
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/features
    - src/softsense/jit.py
    - src/softsense/memory.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/parallel.py
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/publishing.py
    - src/softsense/pipelines/studies/furnace/records.py
    - src/softsense/pipelines/studies/furnace/register.py
    - src/softsense/pipelines/studies/furnace/rivalry.py
    - src/softsense/pipelines/studies/furnace/scores.py
    - src/softsense/pipelines/studies/furnace/study.py
    - src/softsense/progress.py
    - src/softsense/registry/__init__.py
    - src/softsense/registry/candidate.py
    - src/softsense/registry/carried.py
    - src/softsense/registry/champion.py
    - src/softsense/registry/failures.py
    - src/softsense/registry/git.py
    - src/softsense/registry/ledger.py
    - src/softsense/registry/location.py
    - src/softsense/registry/opening.py
    - src/softsense/registry/pyfunc.py
    - src/softsense/registry/runs.py
    - src/softsense/registry/sharing.py
    - src/softsense/registry/store.py
    - src/softsense/registry/turns.py
    - src/softsense/registry/version.py
    - src/softsense/registry/versions.py
    - src/softsense/report/__init__.py
    - src/softsense/report/blocks.py
    - src/softsense/report/page.py
    - src/softsense/report/plots.py
    - src/softsense/report/summary.py
    - src/softsense/settings.py
    outs:
    - tracking/furnace-register.json:
        cache: false
  furnace-plan:
    cmd: softsense step pipelines/furnace.yaml plan
    deps:
    - data/furnace/days.parquet
    - data/furnace/readings.parquet
    - data/furnace/truth.parquet
    - data/furnace/metrics.json
    - models/furnace/predictions.parquet
    - models/furnace/validation
    - models/furnace/candidates
    - models/furnace/metrics.json
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/features
    - src/softsense/jit.py
    - src/softsense/lazy.py
    - src/softsense/memory.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/parallel.py
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/publishing.py
    - src/softsense/pipelines/studies/furnace/__init__.py
    - src/softsense/pipelines/studies/furnace/pictures.py
    - src/softsense/pipelines/studies/furnace/plan.py
    - src/softsense/pipelines/studies/furnace/records.py
    - src/softsense/pipelines/studies/furnace/report.py
    - src/softsense/pipelines/studies/furnace/results.py
    - src/softsense/pipelines/studies/furnace/scores.py
    - src/softsense/pipelines/studies/furnace/study.py
    - src/softsense/pipelines/studies/furnace/tables.py
    - src/softsense/progress.py
    - src/softsense/registry/__init__.py
    - src/softsense/registry/candidate.py
    - src/softsense/registry/carried.py
    - src/softsense/registry/champion.py
    - src/softsense/registry/failures.py
    - src/softsense/registry/git.py
    - src/softsense/registry/ledger.py
    - src/softsense/registry/location.py
    - src/softsense/registry/opening.py
    - src/softsense/registry/pyfunc.py
    - src/softsense/registry/runs.py
    - src/softsense/registry/sharing.py
    - src/softsense/registry/store.py
    - src/softsense/registry/turns.py
    - src/softsense/registry/version.py
    - src/softsense/registry/versions.py
    - src/softsense/report/__init__.py
    - src/softsense/report/blocks.py
    - src/softsense/report/charts.py
    - src/softsense/report/page.py
    - src/softsense/report/plots.py
    - src/softsense/report/summary.py
    - src/softsense/report/thinning.py
    - src/softsense/settings.py
    params:
    - pipelines/furnace.yaml:
      - plan
    outs:
    - sim/furnace/plan.csv
    - sim/furnace/fleet.png
    - sim/furnace/metrics.json:
        cache: false
    - tracking/furnace-plan.json:
        cache: false
    - sim/furnace/report.html
    - sim/furnace/exact.json
  mpc-simulate:
    cmd: softsense step pipelines/mpc.yaml simulate
    deps:
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/studies/mpc/cases.py
    - src/softsense/pipelines/studies/mpc/pictures.py
    - src/softsense/pipelines/studies/mpc/scores.py
    - src/softsense/pipelines/studies/mpc/simulate.py
    - src/softsense/pipelines/studies/mpc/study.py
    - src/softsense/report/__init__.py
    - src/softsense/report/plots.py
    - src/softsense/report/summary.py
    - src/softsense/settings.py
    - src/softsense/sim
    params:
    - pipelines/mpc.yaml:
      - seed
      - stable
      - pot
    outs:
    - sim/mpc/trajectories.parquet
    - sim/mpc/plots
    - sim/mpc/metrics.json:
        cache: false
    - sim/mpc/exact.json
    metrics:
    - sim/mpc-scores.json:
        cache: false
  mpc-register:
    cmd: softsense step pipelines/mpc.yaml register
    deps:
    - sim/mpc/trajectories.parquet
    - sim/mpc/plots
    - sim/mpc/metrics.json
    - src/softsense/arrays.py
    - src/softsense/atomic.py
    - src/softsense/data
    - src/softsense/errors.py
    - src/softsense/features
    - src/softsense/jit.py
    - src/softsense/memory.py
    - src/softsense/metrics.py
    - src/softsense/models
    - src/softsense/parallel.py
    - src/softsense/pipelines/graph.py
    - src/softsense/pipelines/publishing.py
    - src/softsense/pipelines/studies/mpc/register.py
    - src/softsense/pipelines/studies/mpc/report.py
    - src/softsense/pipelines/studies/mpc/results.py
    - src/softsense/pipelines/studies/mpc/scores.py
    - src/softsense/pipelines/studies/mpc/study.py
    - src/softsense/progress.py
    - src/softsense/registry/__init__.py
    - src/softsense/registry/candidate.py
    - src/softsense/registry/carried.py
    - src/softsense/registry/champion.py
    - src/softsense/registry/failures.py
    - src/softsense/registry/git.py
    - src/softsense/registry/ledger.py
    - src/softsense/registry/location.py
    - src/softsense/registry/opening.py
    - src/softsense/registry/pyfunc.py
    - src/softsense/registry/runs.py
    - src/softsense/registry/sharing.py
    - src/softsense/registry/store.py
    - src/softsense/registry/turns.py
    - src/softsense/registry/version.py
    - src/softsense/registry/versions.py
    - src/softsense/report/__init__.py
    - src/softsense/report/blocks.py
    - src/softsense/report/charts.py
    - src/softsense/report/page.py
    - src/softsense/report/plots.py
    - src/softsense/report/summary.py
    - src/softsense/report/thinning.py
    - src/softsense/settings.py
    - src/softsense/sim
    outs:
    - tracking/mpc-register.json:
        cache: false
    - sim/mpc/report.html
plots:
- trend-column:
    template: softsense-trend
    x: time
    y:
      models/column/plot-trend.json: estimate
    title: 'column: estimates (line) and truth (dots) on an unseen run'
    x_label: hours
    y_label: ppm (molar)
- parity-column:
    template: softsense-parity
    x: actual
    y:
      models/column/plot-parity.json: estimate
    title: 'column: parity on all the unseen runs'
    x_label: true, ppm
    y_label: estimate, ppm
- components-column:
    template: softsense-components
    x: components
    y:
      models/column/plot-components.json: rmse
    title: 'column: error against K (dot: chosen)'
    x_label: components, K
    y_label: cross-validated RMSE
- loop-column:
    template: softsense-loop
    x: time
    y:
      sim/column/plot-loop.json: actual
    title: 'column: true compositions in closed loop, first seed'
    x_label: hours
    y_label: ppm (molar)
- trend-furnace:
    template: softsense-trend
    x: time
    y:
      models/furnace/plot-trend.json: estimate
    title: 'furnace: estimates (line) and skin (dots) in an unseen run'
    x_label: day of the run
    y_label: °C
- parity-furnace:
    template: softsense-parity
    x: actual
    y:
      models/furnace/plot-parity.json: estimate
    title: 'furnace: parity on all the unseen runs'
    x_label: skin, °C
    y_label: estimate, °C
- components-furnace:
    template: softsense-components
    x: components
    y:
      models/furnace/plot-components.json: rmse
    title: 'furnace: error against K (dot: chosen)'
    x_label: components, K
    y_label: RMSE, kelvin
