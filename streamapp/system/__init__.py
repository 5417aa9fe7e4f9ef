"""What the application needs of the machine: child processes, ports, tasks and a web server."""
