# The Cambridge propofol study (Chennu et al. 2016). Where to get it: docs/datasets.md.
# It reads the output of `anesflow import cambridge`, and FieldTrip's BIDS copy.
results: results/cambridge

report:
  title: Cambridge propofol sedation

datasets:
  cambridge:
    root: data/cambridge
    agent: propofol
    line_freq: 50
    epoch_length: 10 # the epochs are not contiguous, and FieldTrip's copy joins them end to end
    states:
      baseline: {run: 1}
      mild: {run: 2}
      moderate: {run: 3}
      recovery: {run: 4}
    targets:
      target_concentration: {by_state: {baseline: 0, mild: 600, moderate: 1200, recovery: 0}, unit: ng/ml}
      plasma: {scans: concentration, unit: ng/ml}

defaults:
  train: {weighting: balanced}

experiments:
  levels:
    description: Baseline against mild and moderate sedation.
    datasets: [cambridge]
    states: [baseline, mild, moderate]
    factors:
      model.name: [bandpower, mesh3d]

  plasma:
    description: Propofol measured in blood plasma, in ng/ml.
    datasets: [cambridge]
    target: plasma
    factors:
      model.name: [bandpower, mesh3d]
