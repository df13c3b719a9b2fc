# The service alone: no torch, no training. Build from the checkout's root:
#   docker build -f deploy/Dockerfile -t dayahead .
FROM python:3.11-slim-bookworm AS build
COPY deploy/requirements.txt /
RUN python -m venv /opt/dayahead && /opt/dayahead/bin/pip install --no-cache-dir --requirement /requirements.txt
COPY . /source
RUN /opt/dayahead/bin/pip install --no-cache-dir --no-deps /source

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin dayahead \
    && install --directory --owner dayahead --group dayahead /var/lib/dayahead /var/backups/dayahead
COPY --from=build /opt/dayahead /opt/dayahead
COPY LICENSE NOTICE /usr/share/doc/dayahead/
LABEL org.opencontainers.image.licenses="Apache-2.0"
ENV PATH=/opt/dayahead/bin:$PATH
USER 10001
WORKDIR /var/lib/dayahead
VOLUME /var/lib/dayahead
EXPOSE 8000
HEALTHCHECK --start-period=60s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]
ENTRYPOINT ["dayahead"]
CMD ["serve", "site", "--host", "0.0.0.0"]
