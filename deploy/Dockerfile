# One image for every service: `fairwatt run SERVICE`. Build it from the top of the repository.
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY shared shared
COPY services services
COPY app app
COPY cli cli
RUN python -m venv /opt/fairwatt && /opt/fairwatt/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home fairwatt && install -d -o fairwatt -g fairwatt /data /cooperative
COPY --from=build /opt/fairwatt /opt/fairwatt
COPY deploy/healthcheck.py /opt/healthcheck.py
ENV PATH=/opt/fairwatt/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    FAIRWATT_DATA_DIR=/data
USER 10001
WORKDIR /home/fairwatt
ENTRYPOINT ["fairwatt"]
CMD ["--help"]
