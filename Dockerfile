ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
# For a build without an index: a folder of wheels, and 1.
ARG PIP_FIND_LINKS
ARG PIP_NO_INDEX
WORKDIR /source
RUN python3 -m venv /opt/tools \
    && /opt/tools/bin/pip install --no-cache-dir uv==0.13.15
COPY pyproject.toml uv.lock README.md ./
RUN /opt/tools/bin/uv export --quiet --frozen --no-dev --extra dask --no-emit-project --output-file locked.txt \
    && python3 -m venv /opt/weakerror \
    && /opt/weakerror/bin/pip install --no-cache-dir --no-compile --require-hashes --requirement locked.txt
COPY src/weakerror/*.py src/weakerror/*.pyi src/weakerror/py.typed src/weakerror/
COPY engine engine
COPY app app
COPY static static
# A layer keeps whole seconds only, and numba discards its cache if a source file's time changes.
RUN /opt/weakerror/bin/pip install --no-cache-dir --no-compile --no-deps . \
    && find /opt/weakerror -name '*.py' -exec touch --date=2000-01-01 {} + \
    && /opt/weakerror/bin/python -m compileall -q -j 0 /opt/weakerror/lib

FROM ${BASE}
RUN useradd --uid 10001 --create-home weakerror
COPY --from=build /opt/weakerror /opt/weakerror
ENV PATH=/opt/weakerror/bin:$PATH \
    container=oci \
    NUMBA_CACHE_DIR=/home/weakerror/kernels \
    WEAKERROR_ADDRESS=0.0.0.0 \
    WEAKERROR_PORT=5006
USER 10001
WORKDIR /home/weakerror
# numba files each kernel under its processor's name and features, so another one compiles its own.
RUN python -m weakerror.engine.studies.precompile
EXPOSE 5006
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s CMD ["python", "-m", "weakerror.app.cli.health", "1"]
ENTRYPOINT ["weakerror"]
CMD ["serve"]
