# Three replicas and three Keepers for the Altinity Kubernetes Operator for ClickHouse.
# This example has not been run. docs/clickhouse-cluster.md has the steps.
apiVersion: clickhouse-keeper.altinity.com/v1
kind: ClickHouseKeeperInstallation
metadata:
  name: books
spec:
  defaults:
    templates: {podTemplate: keeper, dataVolumeClaimTemplate: data}
  configuration:
    clusters:
      - name: keeper
        layout: {replicasCount: 3}
  templates:
    podTemplates:
      - name: keeper
        spec:
          containers:
            - {name: clickhouse-keeper, image: "clickhouse/clickhouse-keeper:26.7.3.19"}
    volumeClaimTemplates:
      - name: data
        spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 5Gi}}}
---
apiVersion: clickhouse.altinity.com/v1
kind: ClickHouseInstallation
metadata:
  name: books
spec:
  defaults:
    templates: {podTemplate: server, dataVolumeClaimTemplate: data}
  configuration:
    zookeeper:
      nodes:
        - {host: keeper-books, port: 2181}
    clusters:
      - name: books
        layout: {shardsCount: 1, replicasCount: 3}
    settings:
      keeper_map_path_prefix: /keeper_maps
    profiles:
      reader/allow_ddl: 0
      reader/cast_keep_nullable: 1
      reader/select_sequential_consistency: 1
    users:
      tallyhook/password: {valueFrom: {secretKeyRef: {name: clickhouse-users, key: writer}}}
      tallyhook/networks/ip: "::/0"
      tallyhook/grants/query:
        - GRANT ALL ON tallyhook.*
        - GRANT ALL ON tallyhook_store.*
        - GRANT SELECT ON system.*
        - GRANT SELECT ON information_schema.*
        - GRANT CLUSTER, CREATE TEMPORARY TABLE, KILL QUERY ON *.*
        - GRANT TABLE ENGINE ON *
      tallyhook_reader/password: {valueFrom: {secretKeyRef: {name: clickhouse-users, key: reader}}}
      tallyhook_reader/networks/ip: "::/0"
      tallyhook_reader/profile: reader
      tallyhook_reader/grants/query:
        - GRANT SELECT ON tallyhook.*
  templates:
    podTemplates:
      - name: server
        podDistribution: [{type: ClickHouseAntiAffinity}]
        spec:
          containers:
            - {name: clickhouse, image: "clickhouse/clickhouse-server:26.7.3.19"}
    volumeClaimTemplates:
      - name: data
        spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 20Gi}}}
