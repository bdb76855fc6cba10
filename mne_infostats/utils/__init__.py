"""Internal: compiling, threads, scratch files, process-wide state and small helpers."""
