# The deployments of `vrpmd serve`, for a process work pool named vrpmd. From the site's folder:
#
#   prefect worker start --pool vrpmd --type process --install-policy never    # creates the pool
#   prefect --no-prompt deploy --all --prefect-file /path/to/deploy/prefect.yaml
#
# Runs start in the folder from which you deployed, and read its vrpmd.toml.
# Prefect cannot read that file, so the schedule is given here, by the same variables that override it.
name: vrpmd

deployments:
  - name: nightly
    entrypoint: vrpmd.flows.orchestration.day_flows.plan_day
    work_pool:
      name: vrpmd
    schedules:
      - cron: "{{ $VRPMD_SCHEDULE__CRON }}"
        timezone: "{{ $VRPMD_TIMEZONE }}"

  - name: adhoc
    entrypoint: vrpmd.flows.orchestration.day_flows.replan_day
    work_pool:
      name: vrpmd
