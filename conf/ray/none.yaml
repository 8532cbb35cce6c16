# Solve in this process, on one core: for a debugger, or code that cannot be sent to workers.
enabled: false
