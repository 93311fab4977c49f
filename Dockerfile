FROM python:3.13.7-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/axicon \
 && /opt/axicon/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.13.7-slim-bookworm
COPY --from=build /opt/axicon /opt/axicon
# A new volume takes its owner from the folder that it covers.
RUN useradd --uid 10001 --create-home axicon \
 && install -d -o axicon -g axicon -m 700 /data /station /secrets/database /secrets/station
USER 10001
# The caches go where even a read-only container can write.
ENV PATH="/opt/axicon/bin:$PATH" AXICON_DATA_DIR=/data XDG_CACHE_HOME=/tmp/cache
EXPOSE 8470
CMD ["axicon", "serve", "--host", "0.0.0.0"]
