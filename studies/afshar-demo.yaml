# afshar.yaml on six simulated surgeries, with narrow, briefly trained networks. It shows each table
# and figure. The index is made up, so its numbers say nothing about the BIS or patients.
extends: afshar.yaml
results: results/afshar-demo

report:
  title: The BIS from raw EEG, on simulated data
  formats: [svg]

datasets:
  vitaldb:
    root:
    simulate: {study: surgery, participants: 6, seconds: 180}

defaults:
  model: {width: 0.125}
  train: {epochs: 4, batch_size: 16}

experiments:
  models: &two_folds {cv: {folds: 2}}
  window: *two_folds
