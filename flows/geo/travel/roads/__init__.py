"""Travel on real roads: asking an OSRM server, keeping its answers, and running one."""
