# From the root of the checkout: docker build -f docker/Dockerfile -t rtpitch .
FROM python:3.11-slim AS build
COPY . /source
RUN sh /source/docker/install.sh /source /opt/rtpitch

FROM python:3.11-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends libportaudio2 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home --groups audio rtpitch \
    && install -d -o rtpitch /var/cache/rtpitch
COPY --from=build /opt/rtpitch /opt/rtpitch
ENV PATH=/opt/rtpitch/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/rtpitch \
    RTPITCH_HOST=0.0.0.0 \
    RTPITCH_SOURCE=none
RUN NUMBA_CACHE_DIR=/opt/rtpitch/cache python /opt/rtpitch/compile.py && chmod -R a+rX /opt/rtpitch/cache
USER 10001
# numba reads its cache only from a folder that it can write, even when the rest is read-only.
VOLUME /var/cache/rtpitch
EXPOSE 8765
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["python", "/opt/rtpitch/healthcheck.py"]
ENTRYPOINT ["sh", "/opt/rtpitch/start.sh"]
CMD ["serve"]
