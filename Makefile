BIN := .venv/bin
PORT ?= 8000
SOURCE := mam instruments marketdata pricing committee
LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

.PHONY: demo install tools test lint benchmark simulate lock messages record reference

# The demonstration keeps to its own folder, whatever installation the shell is set up for.
demo: install
	MAM_DATA_DIR=demo-data DATABASE_URL= REDIS_URL= $(BIN)/python manage.py demo --port $(PORT)

install:
	@bash scripts/setup.sh runtime

tools:
	@bash scripts/setup.sh development

# Bytecode is kept, or every worker and command would compile its imports again. The workers
# fill the cores, so numerical libraries get one thread each. `ARGS=-n0` runs in one process.
test: tools
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 \
		$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=8 $(ARGS)

lint: tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MAM_DATA_DIR=build/data $(BIN)/mypy $(SOURCE) scripts manage.py
	$(BIN)/lint-imports

# Needs PostgreSQL and Redis. See docs/performance.md.
benchmark: tools
	$(BIN)/python -m benchmarks $(ARGS)

# Keeps the pinned versions where it can. `make lock ARGS=--upgrade` takes the newest.
lock: tools
	$(LOCK) $(ARGS) pyproject.toml -o requirements.txt
	$(LOCK) $(ARGS) pyproject.toml --group dev -c requirements.txt -o requirements-dev.txt

messages:
	@bash scripts/setup.sh translation
	MAM_DATA_DIR=build/data $(BIN)/python -m scripts.messages

# Refuses a changed result that no new correction reaches. See docs/compatibility.md.
record: tools
	RECORD=1 $(BIN)/python -m pytest -q tests/release/book/test_engine_version.py

reference: tools
	MAM_DATA_DIR=build/data $(BIN)/python manage.py shell --no-imports \
		-c 'from scripts import reference; reference.write()'

# A whole year for each seed, which takes its first house style in turn. See docs/simulation.md.
simulate: tools
	DAYS=$(or $(DAYS),252) SEEDS="$(or $(SEEDS),0 1 2 3 4)" OPENBLAS_NUM_THREADS=1 \
		$(BIN)/python -m pytest --numprocesses=auto --dist=load tests/simulation
