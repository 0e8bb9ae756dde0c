<!-- Tallyhook rewrites this file at each start. -->
<clickhouse>
    <users_config>users.xml</users_config>
    <timezone>UTC</timezone>

    <!-- The library reads the level from here, not from logger. No query log is kept. -->
    <log-level>warning</log-level>
    <logger><console>true</console></logger>

    <!-- The engine shares the machine, and its cgroup, with the rest of Tallyhook. -->
    <max_server_memory_usage_to_ram_ratio>0.6</max_server_memory_usage_to_ram_ratio>
    <memory_worker_use_cgroup>false</memory_worker_use_cgroup>
    <memory_worker_period_ms>500</memory_worker_period_ms>
    <mark_cache_size>67108864</mark_cache_size>
    <primary_index_cache_size>67108864</primary_index_cache_size>
    <index_mark_cache_size>16777216</index_mark_cache_size>
    <compiled_expression_cache_size>16777216</compiled_expression_cache_size>
    <max_thread_pool_free_size>32</max_thread_pool_free_size>
    <background_schedule_pool_size>4</background_schedule_pool_size>

    <!-- A busy machine should answer slowly, not drop connections. -->
    <min_os_cpu_wait_time_ratio_to_drop_connection>0</min_os_cpu_wait_time_ratio_to_drop_connection>
    <max_os_cpu_wait_time_ratio_to_drop_connection>0</max_os_cpu_wait_time_ratio_to_drop_connection>

    <!-- A table that cannot be loaded should fail the start, not a later insert. -->
    <async_load_databases>false</async_load_databases>

    <!-- Four merges take turns on one thread: a core stays free for inserts,
         and small merges still overtake a large one. -->
    <background_pool_size>1</background_pool_size>
    <background_merges_mutations_concurrency_ratio>4</background_merges_mutations_concurrency_ratio>

    <merge_tree>
        <!-- The defaults of these three presume a far larger pool. -->
        <number_of_free_entries_in_pool_to_lower_max_size_of_merge>2</number_of_free_entries_in_pool_to_lower_max_size_of_merge>
        <number_of_free_entries_in_pool_to_execute_mutation>2</number_of_free_entries_in_pool_to_execute_mutation>
        <number_of_free_entries_in_pool_to_execute_optimize_entire_partition>2</number_of_free_entries_in_pool_to_execute_optimize_entire_partition>

        <!-- A confirmed row is on disk, and so is the merged part that replaces it. -->
        <fsync_after_insert>1</fsync_after_insert>
        <fsync_part_directory>1</fsync_part_directory>
        <min_rows_to_fsync_after_merge>1</min_rows_to_fsync_after_merge>
    </merge_tree>
</clickhouse>
