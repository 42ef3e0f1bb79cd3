"""Running the Great Expectations suites, in this process or in a second one."""
