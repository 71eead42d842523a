FROM debian:12-slim AS build
WORKDIR /src
# The packages get a layer of their own, which a change to the source does not rebuild.
COPY scripts/common.sh scripts/
RUN bash -ec 'source scripts/common.sh; install_build_packages dpkg-dev file'
COPY . .
RUN scripts/build && cpack --config build/CPackConfig.cmake -B /packages

FROM debian:12-slim
COPY --from=build /packages/conewire_*.deb /tmp/
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates /tmp/conewire_*.deb \
    && rm -rf /tmp/conewire_*.deb /var/lib/apt/lists/* \
    && install -d -o 65532 -g 65532 -m 700 /var/lib/conewire
USER 65532:65532
# Beyond loopback, the server will not start without --token-file, --tls-client-ca or
# --allow-unauthenticated.
ENV CONEWIRE_LISTEN=0.0.0.0:50051 CONEWIRE_HTTP_LISTEN=0.0.0.0:9090
# For detached jobs, mount a volume at /var/lib/conewire and add --store=/var/lib/conewire/jobs.db.
# It is no default, because a container with a read-only file system would then not start.
EXPOSE 50051 9090
HEALTHCHECK --interval=10s --timeout=3s CMD ["bash", "-c", \
    "exec 3<>/dev/tcp/127.0.0.1/${CONEWIRE_HTTP_LISTEN##*:} && printf 'GET /healthz HTTP/1.0\\r\\n\\r\\n' >&3 && grep -q '^HTTP/1.. 200' <&3"]
ENTRYPOINT ["conewire"]
CMD ["serve"]
