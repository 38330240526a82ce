"""From one replication to an estimate: warm-up, replications, intervals and workers."""
