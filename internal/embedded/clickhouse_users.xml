<!-- Tallyhook rewrites this file at each start. -->
<clickhouse>
    <profiles>
        <default>
            <!-- An insert or a CREATE returns only when it is on disk. -->
            <async_insert>0</async_insert>
            <fsync_metadata>1</fsync_metadata>
            <log_queries>0</log_queries>
            <!-- The library has no symbols, so a trace would be bare addresses. -->
            <calculate_text_stack_trace>0</calculate_text_stack_trace>
            <!-- An idle connection notices a shutdown only this often, in seconds. -->
            <poll_interval>1</poll_interval>
            <!-- The library turns these on; a server does not. -->
            <implicit_select>0</implicit_select>
            <allow_introspection_functions>0</allow_introspection_functions>
        </default>
        <reader>
            <!-- The grants make this user read-only. With readonly = 1 the server would refuse the
                 settings that drivers send, and with readonly = 2 a driver that sends readonly = 1. -->
            <allow_ddl>0</allow_ddl>
            <!-- Power BI sums by CAST(amount AS DOUBLE), which would fail on a NULL. -->
            <cast_keep_nullable>1</cast_keep_nullable>
            <max_execution_time>{reader_seconds}</max_execution_time>
            <max_memory_usage>{reader_bytes}</max_memory_usage>
            <!-- Zero means no limit, hence the minimums. -->
            <constraints>
                <max_execution_time><min>0.001</min><max>{reader_seconds}</max></max_execution_time>
                <max_memory_usage><min>1</min><max>{reader_bytes}</max></max_memory_usage>
            </constraints>
        </reader>
    </profiles>

    <users>
        <!-- The engine logs itself in as this user, without a password, to open its ports. -->
        <default>
            <password></password>
            <networks><ip>127.0.0.1</ip></networks>
            <profile>default</profile>
            <grants><query>GRANT SYSTEM LISTEN ON *.*</query></grants>
        </default>

        <tallyhook>
            <password_sha256_hex>{writer_hash}</password_sha256_hex>
            <networks><ip>127.0.0.1</ip></networks>
            <profile>default</profile>
            <grants>
                <query>GRANT ALL ON tallyhook.*</query>
                <query>GRANT ALL ON tallyhook_store.*</query>
                <query>GRANT SELECT ON system.*</query>
                <query>GRANT SELECT ON information_schema.*</query>
                <query>GRANT CREATE TEMPORARY TABLE, KILL QUERY ON *.*</query>
                <query>GRANT TABLE ENGINE ON MergeTree</query>
                <query>GRANT TABLE ENGINE ON ReplacingMergeTree</query>
                <query>GRANT TABLE ENGINE ON Memory</query>
                <query>GRANT TABLE ENGINE ON Null</query>
            </grants>
        </tallyhook>

        <tallyhook_reader>
            <password_sha256_hex>{reader_hash}</password_sha256_hex>
            <networks><ip>127.0.0.1</ip></networks>
            <profile>reader</profile>
            <default_database>tallyhook</default_database>
            <grants>
                <query>GRANT SELECT ON tallyhook.*</query>
                <!-- BI tools browse these, which list only what the user may read. -->
                <query>GRANT SELECT ON information_schema.*</query>
                <query>GRANT SELECT ON INFORMATION_SCHEMA.*</query>
                <query>GRANT SELECT ON system.parts</query>
            </grants>
        </tallyhook_reader>
    </users>
</clickhouse>
