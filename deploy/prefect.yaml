# The deployments of `vrpmd serve`, for a process work pool named vrpmd. From the site's folder:
#
#   prefect worker start --pool vrpmd --type process --install-policy never    # creates the pool
#   prefect --no-prompt deploy --all --prefect-file /path/to/deploy/prefect.yaml
#
# Runs start in the folder from which you deployed, and read its vrpmd.toml.
# The schedules are taken from that file too, which must set the timezone. Deploy again after changing them.
# Of a file with several sites, set VRPMD_SITE to one, and give its deployments names of their own below.
# Runs use HiGHS, unless you deploy with a Gurobi licence at GRB_LICENSE_FILE or /opt/gurobi/gurobi.lic.
name: vrpmd

build:
  - vrpmd.flows.orchestration.deployments.site_schedules:
      id: site

deployments:
  - name: nightly
    entrypoint: vrpmd.flows.orchestration.day_flows.plan_day
    work_pool: &pool
      name: vrpmd
      job_variables:
        env: "{{ site.environment }}"
    schedules:
      - cron: "{{ site.nightly.cron }}"
        timezone: "{{ site.timezone }}"

  - name: adhoc
    entrypoint: vrpmd.flows.orchestration.day_flows.replan_day
    work_pool: *pool

  - name: close
    entrypoint: vrpmd.flows.orchestration.day_flows.close_day
    work_pool: *pool
    schedules:
      - cron: "{{ site.close.cron }}"
        active: "{{ site.close.active }}"
        timezone: "{{ site.timezone }}"

  - name: learn
    entrypoint: vrpmd.flows.orchestration.learning_flow.learn_times
    work_pool: *pool
    schedules:
      - cron: "{{ site.learn.cron }}"
        active: "{{ site.learn.active }}"
        timezone: "{{ site.timezone }}"
