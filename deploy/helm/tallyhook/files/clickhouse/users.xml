<!-- The only two users. There is no "default" user, and none without a password. -->
<clickhouse>
    <profiles>
        <default>
            <!-- An insert or a CREATE returns only when it is on disk. -->
            <async_insert>0</async_insert>
            <fsync_metadata>1</fsync_metadata>
        </default>
        <reader>
            <!-- The grants make this user read-only. With readonly = 1 the server would refuse the
                 settings that drivers send, and with readonly = 2 a driver that sends readonly = 1. -->
            <allow_ddl>0</allow_ddl>
            <!-- Power BI sums by CAST(amount AS DOUBLE), which would fail on a NULL. -->
            <cast_keep_nullable>1</cast_keep_nullable>
            <max_execution_time>300</max_execution_time>
            <max_memory_usage>2147483648</max_memory_usage>
            <!-- Zero means no limit, hence the minimums. -->
            <constraints>
                <max_execution_time><min>0.001</min><max>300</max></max_execution_time>
                <max_memory_usage><min>1</min><max>2147483648</max></max_memory_usage>
            </constraints>
        </reader>
    </profiles>

    <users>
        <tallyhook>
            <password from_env="WRITER_PASSWORD" hide_in_preprocessed="true"/>
            <networks><ip>::/0</ip></networks>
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
            <password from_env="READER_PASSWORD" hide_in_preprocessed="true"/>
            <networks><ip>::/0</ip></networks>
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
