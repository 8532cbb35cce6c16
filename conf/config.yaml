defaults:
  - schema # experiments/planning/schema.py gives every key's type, default and meaning
  - _self_
  - scenario: ptfe
  - placement: uniform
  - scheme: [proposed, ideal, no_beamforming, single, naive, conventional]
  - solver: [fast]
  - service: [broadcast] # the others bring default schemes of their own
  - ray: local
  - tracking: local
  - experiment: power
  - override hydra/help: pinch
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

name: ${hydra:runtime.choices.experiment}

# Hydra itself keeps no files: its copies of the command line could hold credentials.
hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${oc.env:PINCH_HYDRA_SCRATCH}
  job:
    chdir: false
