# The demo: a simulated propofol study. `anesflow init DIR` writes a study file for your own data.
results: results

report:
  title: Propofol demo

datasets:
  demo:
    simulate: {participants: 6, seconds: 40, seed: 0} # your own data: `root: path/to/bids`
    agent: propofol
    states:
      wake: {task: wake}
      sedation: {task: sedation}
      unconscious: {task: unconscious}
    targets:
      plasma: {scans: concentration, unit: ng/ml}

experiments:
  states:
    description: Does the network beat the baseline, and does the reference matter?
    datasets: [demo]
    target: state
    # A small network and short training, to finish in minutes on a laptop.
    model: {size: small}
    train: {epochs: 3, batch_size: 32}
    factors:
      model.name: [bandpower, mesh3d]
      preprocess.reference: [average, cz]

  concentration:
    description: How well does the EEG tell the plasma concentration?
    datasets: [demo]
    target: plasma
    model: {name: bandpower}

  exported:
    description: A model for `anesflow predict` and `anesflow monitor`, and what it relies on.
    datasets: [demo]
    model: {name: bandpower}
    explain: true
    export: true
