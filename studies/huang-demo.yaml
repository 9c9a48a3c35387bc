# huang.yaml on three simulated surgeries, with a narrow, briefly trained network. It shows each
# table and figure. The index is made up, so its numbers say nothing about the BIS or patients.
extends: huang.yaml
results: results/huang-demo

report:
  title: Classes of depth from time-frequency images, on simulated data
  formats: [svg]

datasets:
  vitaldb:
    root:
    simulate: {study: surgery, participants: 3, seconds: 1200}

defaults:
  model: {width: 0.05}
  train: {epochs: 6, batch_size: 8, learning_rate: 0.001}

experiments:
  by-patient: &brief
    cv: {folds: 2}
    factors:
      image: {cwt-5s: {preprocess: {stride: 30}, train.epochs: 6}}
  at-random: *brief
