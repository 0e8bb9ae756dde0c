<!-- The whole configuration of the server, for Compose and the chart. It stands in
     for the image's own, whose system logs would outgrow Tallyhook's data. -->
<clickhouse>
    <logger>
        <level>warning</level>
        <console>true</console>
    </logger>

    <!-- A network may lack either address family. -->
    <listen_host>::</listen_host>
    <listen_host>0.0.0.0</listen_host>
    <listen_try>1</listen_try>
    <tcp_port>9000</tcp_port>
    <http_port>8123</http_port>

    <path>/var/lib/clickhouse/</path>
    <timezone>UTC</timezone>

    <user_directories>
        <users_xml><path>users.xml</path></users_xml>
    </user_directories>
    <access_control_improvements>
        <select_from_system_db_requires_grant>true</select_from_system_db_requires_grant>
        <select_from_information_schema_requires_grant>true</select_from_information_schema_requires_grant>
    </access_control_improvements>

    <!-- The default caches presume a far larger machine. -->
    <max_server_memory_usage_to_ram_ratio>0.8</max_server_memory_usage_to_ram_ratio>
    <mark_cache_size>268435456</mark_cache_size>

    <!-- A table that cannot be loaded should fail the start, not a later insert. -->
    <async_load_databases>false</async_load_databases>

    <!-- A confirmed row is on disk, and so is the merged part that replaces it. -->
    <merge_tree>
        <fsync_after_insert>1</fsync_after_insert>
        <fsync_part_directory>1</fsync_part_directory>
        <min_rows_to_fsync_after_merge>1</min_rows_to_fsync_after_merge>
    </merge_tree>
</clickhouse>
