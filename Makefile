# PYTHON names the Python for .venv. Without it, tools/find_python.py looks for one that has wheels.
# ARGS is passed to Snakemake, as in: make run ARGS=--full-output
CORES ?= all
PY := .venv/bin/python
SNAKEMAKE := $(PY) -m candlewick run --cores $(CORES) $(ARGS)
LOCK := uv pip compile --quiet pyproject.toml --universal --python-version 3.11 \
	--generate-hashes --no-header --no-annotate

.PHONY: run paper calibration setup test test-slow test-slurm test-cmdstan test-conda lint format \
	bench lock lock-conda generate graph docs docs-draft gallery results responses

run: .venv/runtime
	$(SNAKEMAKE)

paper: .venv/runtime
	$(SNAKEMAKE) --configfile config/paper.yaml config/forecast.yaml

calibration: .venv/runtime
	$(SNAKEMAKE) -- calibration

setup: .venv/runtime

.venv/runtime: envs/requirements.txt
	@test -x .venv/bin/pip || { \
		python=$$("$(or $(PYTHON),python3)" tools/find_python.py $(if $(PYTHON),"$(PYTHON)")) && \
		echo "Making .venv with $$python" && "$$python" -m venv .venv; }
	$(PY) -m pip install --quiet --require-hashes --no-deps -r envs/requirements.txt
	$(PY) -m pip install --quiet --no-deps --editable .
	$(PY) -m compileall -q workflow/candlewick
	touch $@

.venv/dev: .venv/runtime envs/requirements-dev.txt
	$(PY) -m pip install --quiet --require-hashes --no-deps -r envs/requirements-dev.txt
	touch $@

test: .venv/dev
	$(PY) -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-slow: .venv/dev
	$(PY) -m pytest -m 'slow and not conda and not cmdstan' --numprocesses 2 --dist loadfile

# A conda for the tests and the lock, and the workflow's environment as Snakemake builds it.
CONDA_HOME := build/conda/base
CONDA_ENVS := build/conda/envs
WITH_CONDA := PATH="$(abspath $(CONDA_HOME))/condabin:$$PATH" \
	SNAKEMAKE_CONDA_PREFIX="$(abspath $(CONDA_ENVS))"
# Your CmdStan if CMDSTAN is set, and otherwise that environment's.
NEEDS_CMDSTAN := $(if $(CMDSTAN),,$(CONDA_ENVS)/built)
WITH_CMDSTAN := $(if $(CMDSTAN),,$(WITH_CONDA) conda run --no-capture-output -p $(CONDA_ENVS)/*/)
UNOPTIMISED := CPPFLAGS="-O0 -U_FORTIFY_SOURCE"  # compiles sooner

$(CONDA_HOME)/condabin/conda:
	@installer=$$(command -v micromamba || command -v conda) || { \
		echo "This needs micromamba or conda on PATH. Miniforge has conda." >&2; exit 1; }; \
		"$$installer" create --quiet --yes --prefix "$(abspath $(CONDA_HOME))" \
		--override-channels --channel conda-forge conda=26.7.3

$(CONDA_ENVS)/built: $(wildcard envs/*.yaml envs/*.sh) | .venv/runtime $(CONDA_HOME)/condabin/conda
	rm -rf $(@D)
	$(WITH_CONDA) $(PY) -m snakemake --cores 1 --sdm conda --conda-create-envs-only --quiet \
		--directory build/conda/work results/_work/stan/cmdstan/chi2
	touch $@

# Starts a one-node SLURM on loopback. The script says what it needs.
test-slurm: .venv/dev $(CONDA_ENVS)/built
	$(UNOPTIMISED) $(WITH_CONDA) tools/with_slurm.sh $(PY) -m pytest -m slurm

test-cmdstan: .venv/dev $(NEEDS_CMDSTAN)
	$(UNOPTIMISED) $(WITH_CMDSTAN) $(PY) -m pytest -m cmdstan --numprocesses 2

test-conda: .venv/dev $(CONDA_ENVS)/built
	$(UNOPTIMISED) $(WITH_CONDA) $(PY) -m pytest -m 'conda and not slurm' --numprocesses 2

lint: .venv/dev
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	.venv/bin/snakefmt --check Snakefile workflow/Snakefile workflow/rules
	$(PY) -m snakemake --lint

format: .venv/dev
	$(PY) -m ruff format .
	$(PY) -m ruff check --fix .
	.venv/bin/snakefmt Snakefile workflow/Snakefile workflow/rules

# Each script's table is kept, so an interrupted run goes on. Delete the folder to measure again.
BENCH := $(patsubst benchmarks/%.py,build/bench/%.txt,$(wildcard benchmarks/bench_*.py))

bench: $(BENCH)
	@tail -n +1 $(BENCH)

ON_BOTH_ENGINES := build/bench/bench_unity.txt build/bench/bench_engines.txt
$(ON_BOTH_ENGINES): | $(NEEDS_CMDSTAN)

build/bench/%.txt: benchmarks/%.py | .venv/dev
	@mkdir -p $(@D)
	OMP_NUM_THREADS=1 $(if $(filter $@,$(ON_BOTH_ENGINES)),$(WITH_CMDSTAN)) $(PY) $< > $@.partial
	@mv $@.partial $@

# Renews the tables of docs/results.md for which results/ and build/bench/ have the outputs.
results: .venv/runtime
	$(PY) tools/results_page.py

MANUAL := build/manual
TUTORIALS := $(patsubst docs/%,$(MANUAL)/%,$(wildcard docs/tutorials/*.ipynb))
LIBRARY = $(shell find workflow resources -type f -not -name '*.pyc')
SITE := NO_MKDOCS_2_WARNING=1 $(PY) -m mkdocs build

docs: .venv/dev
	$(MAKE) --jobs 2 gallery $(TUTORIALS)
	$(SITE)

# Checks the pages and their links in seconds. It runs no tutorial and no analysis.
docs-draft: .venv/dev
	$(SITE)

$(MANUAL)/tutorials/%.ipynb: docs/tutorials/%.ipynb $(wildcard docs/tutorials/*.py) $(LIBRARY)
	OMP_NUM_THREADS=1 $(PY) tools/manual/run_tutorial.py $< $@

gallery: .venv/runtime
	mkdir -p $(MANUAL)/gallery/config
	cp docs/gallery.yaml $(MANUAL)/gallery/config/config.yaml
	cd $(MANUAL)/gallery && "$(abspath $(PY))" -m candlewick run --cores $(CORES) -- results/report.html

# After changing the dependencies in pyproject.toml. Needs uv.
lock:
	$(LOCK) -o envs/requirements.txt
	$(LOCK) --extra dev -c envs/requirements.txt -o envs/requirements-dev.txt
	$(MAKE) generate

# After changing envs/candlewick.yaml.
lock-conda: .venv/runtime $(CONDA_HOME)/condabin/conda
	$(WITH_CONDA) $(PY) tools/lock_conda.py

RESPONSES := $(patsubst resources/calibration/%,results/_responses/%,$(wildcard resources/calibration/*.csv))

# After changing resources/calibration/releases.yaml, or how its tables are made.
responses: .venv/runtime
	$(SNAKEMAKE) -- $(RESPONSES)
	cp $(RESPONSES) resources/calibration/

generate: .venv/runtime
	$(PY) tools/generate.py

# After adding or rewiring a rule. Needs Graphviz, whose tred drops arrows that a longer path implies.
graph: .venv/runtime
	mkdir -p build
	$(PY) -m snakemake all calibration $(RESPONSES) --rulegraph --directory build/graph \
		--configfile config/paper.yaml > build/rules.dot
	tred build/rules.dot | dot -Tsvg -Gnodesep=0.1 -Granksep=0.3 -o docs/rule_graph.svg
