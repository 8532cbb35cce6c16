defaults:
  - default

app_name: pinch
template: |-
  Sweep pinching-antenna designs over user placements.

    pinch sweep [group=option ...] [key=value ...] [--multirun]

  == Examples ==
  Rate against power for six schemes, from 1,000 placements:
    pinch sweep experiment=power realizations=1000 seed=1 output_dir=out
  Any scenario or placement field as an axis:
    pinch sweep experiment=point scenario=low_loss axes.antennas=[1,2,4] placement.users=8
  A stream for each user:
    pinch sweep service=unicast objective=sum_rate scenario.waveguides=4 placement.users=4
  The paper's algorithm beside the fast solver:
    pinch sweep scheme=[proposed,single] solver=[fast,paper] realizations=4

  == Groups (service, scheme and solver take lists) ==
  $APP_CONFIG_GROUPS
  == Config (docs/sweeps.md explains each key) ==
  $CONFIG
  --hydra-help lists Hydra's own flags.
