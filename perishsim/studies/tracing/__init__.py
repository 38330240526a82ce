"""One replication, told event by event."""
