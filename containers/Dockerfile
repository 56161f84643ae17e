# Any Debian 12 image will do as the base.
ARG BASE=debian:12-slim
FROM ${BASE}

COPY requirements.lock /src/
# procps is for Nextflow's trace. The compilers are for mappy, and for edlib where it has no wheel; they go again.
RUN apt-get update \
 && apt-get install --yes --no-install-recommends ca-certificates procps python3 python3-venv gcc g++ libc6-dev python3-dev zlib1g-dev \
 && python3 -m venv /opt/svweave \
 && /opt/svweave/bin/pip install --no-cache-dir --no-deps -r /src/requirements.lock \
 && apt-get purge --yes --auto-remove gcc g++ libc6-dev python3-dev zlib1g-dev \
 && rm -rf /var/lib/apt/lists/*

# One build of the kernels for every CPU with AVX2. For older machines, build with CPU=x86-64-v2.
ARG CPU=x86-64-v3
ENV PATH=/opt/svweave/bin:$PATH SVWEAVE_CACHE=/opt/svweave/kernels NUMBA_CPU_NAME=${CPU} NUMBA_CPU_FEATURES="" LANG=C.UTF-8
COPY pyproject.toml README.md LICENSE /src/
COPY bin/svweave /src/bin/svweave
RUN pip install --no-cache-dir --no-deps /src && svweave compile && chmod -R a+rX /opt/svweave && rm -rf /src
