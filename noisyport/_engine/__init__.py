"""The state machine of a run. It calls no objective, starts no thread and does no I/O."""
