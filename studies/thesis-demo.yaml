# Every experiment of thesis.yaml, on a few simulated people and with narrow, briefly trained
# networks. It shows each table and figure; its numbers say nothing about the thesis or patients.
extends: thesis.yaml
results: results/thesis-demo

report:
  title: The thesis's experiments, on simulated data
  formats: [svg]

datasets:
  liege: {simulate: {study: liege, participants: 3, seconds: 20}}
  cambridge: {simulate: {study: cambridge, participants: 6, seconds: 20}}
  michigan: {simulate: {study: michigan, participants: 3, seconds: 20}}
  liege2: {simulate: {study: liege2, participants: 6, seconds: 20}}

defaults:
  model: {width: 0.125}
  # So few steps would not carry a raw target to its scale.
  train: {epochs: 4, batch_size: 20, standardize_target: true}

experiments:
  ch3: &two_folds {cv: {folds: 2}}
  ch3-equal:
    <<: *two_folds
    factors: # at an eighth of the width, fewer units match cnn2d's parameters
      preprocess.representation: [raw]
      network: {mlp: {model.hidden: 184}}
  ch3-window: *two_folds
  ch4-reference: *two_folds
  ch4-scaling: *two_folds
  ch4-resolution: *two_folds
  ch4-artifacts: *two_folds
  ch4-mesh: *two_folds
  ch5-drug: *two_folds
  ch5-drug-target: *two_folds
  ch5-drug-blood: *two_folds
  ch6-study: &longer {model: {width: 0.25}, train: {epochs: 12}}
  ch6-drug: *longer
