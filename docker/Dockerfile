# PostgreSQL with PostGIS, lss and its tools. From the top of the tree:
#   docker build -f docker/Dockerfile -t lss .
ARG DEBIAN=bookworm

FROM debian:${DEBIAN}-slim AS build
WORKDIR /usr/src/lss
COPY test/harness/packages test/harness/packages
RUN test/harness/packages install extension tools deb
COPY . .
RUN make deb && cp build/*.deb /lss.deb

FROM debian:${DEBIAN}-slim
COPY --from=build /lss.deb /tmp/lss.deb
RUN mkdir -p /etc/postgresql-common/createcluster.d && \
    echo 'create_main_cluster = false' >/etc/postgresql-common/createcluster.d/lss.conf && \
    apt-get update && \
    DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /tmp/lss.deb && \
    rm -rf /tmp/lss.deb /var/lib/apt/lists/* && \
    install -d -m 700 -o postgres -g postgres /var/lib/postgresql/data
COPY docker/entrypoint /usr/local/bin/lss-entrypoint
ENV LANG=C.UTF-8 PGDATA=/var/lib/postgresql/data/cluster
USER postgres
WORKDIR /var/lib/postgresql
VOLUME /var/lib/postgresql/data
EXPOSE 5432
# The signal for PostgreSQL's fast shutdown.
STOPSIGNAL SIGINT
ENTRYPOINT ["lss-entrypoint"]
CMD ["postgres"]
